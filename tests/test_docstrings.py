"""Runs the examples in the package's docstrings."""

import doctest
import shutil
from importlib import import_module

import pytest

import pywa
from tests.helpers import ROOT

# Found by their text, so that modules which only the compiler imports stay unimported.
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "pywa").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", MODULES)
def test_examples(module, tmp_path, monkeypatch):
    """An example may use `pywa` without importing it, read `examples/`, and write in the current folder."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.testmod(import_module(module), extraglobs={"pywa": pywa}, optionflags=flags, verbose=False)
    assert result.attempted
    assert not result.failed
