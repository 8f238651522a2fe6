"""What each release offered still works, and what it stored still opens. Additions pass; removals fail.

Each folder in tests/releases is one release's snapshot; tests/releases/snapshot.py says how to add the next.
"""

import functools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import pywa
from tests.helpers import ROOT
from tests.releases import snapshot

RELEASES = {
    path.parent: json.loads(path.read_text()) for path in sorted((ROOT / "tests/releases").glob("*/interface.json"))
}
each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


def each(section):
    """A case for each entry in that section of each release."""
    cases = [
        pytest.param(folder, name, released, id=f"{folder.name} {name[:70]}")
        for folder, interface in RELEASES.items()
        for name, released in interface[section].items()
    ]
    assert cases
    return pytest.mark.parametrize("folder, name, released", cases)


@pytest.fixture
def among_files(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(folder / "files", tmp_path / "files"))


def assert_starts_with(now, released):
    assert list(now[: len(released)]) == released


def assert_takes_the_same_calls(now, released):
    assert_starts_with(now["positional"], released["positional"])
    assert set(now["keywords"]) >= set(released["keywords"])
    assert set(now["required"]) <= set(released["required"])


@each("functions")
def test_functions(folder, name, released):
    assert name in pywa.__all__
    assert_takes_the_same_calls(snapshot.signature_of(getattr(pywa, name)), released)


@each("classes")
def test_classes_keep_their_bases(folder, name, released):
    assert name in pywa.__all__
    assert {base.__name__ for base in getattr(pywa, name).__mro__} >= set(released) - {name}


@functools.cache
def instances(folder):
    previous = os.getcwd()
    os.chdir(folder / "files")
    try:
        return snapshot.instances()
    finally:
        os.chdir(previous)


@each_release
def test_results_keep_their_members(folder):
    for name, released in RELEASES[folder]["members"].items():
        instance = instances(folder)[name]
        assert isinstance(instance, getattr(pywa, name, object))
        for member, now in snapshot.members_of(instance, released).items():
            if isinstance(released[member], dict):
                assert_takes_the_same_calls(now, released[member])
            elif released[member]:
                assert set(now) >= set(released[member]), f"{name}.{member}"
            else:
                assert not callable(getattr(instance, member)), f"{name}.{member}"
    for name, fields in RELEASES[folder]["tuples"].items():
        assert_starts_with(instances(folder)[name]._fields, fields)


@each("executables")
def test_executables_keep_their_flags(folder, name, released):
    is_subcommand = name in ("run", "batch", "get-model")
    assert is_subcommand or f'\n{name} = "pywa.cli.' in (ROOT / "pyproject.toml").read_text()
    now = snapshot.arguments_of(name)
    assert set(now) >= set(released)
    for flag, then in released.items():
        assert now[flag]["takes"] == then["takes"] or (flag[0] == "#" and now[flag]["takes"] == "many"), flag
        assert now[flag]["repeats"] >= then["repeats"], flag
        if now[flag]["choices"]:
            assert then["choices"] and set(now[flag]["choices"]) >= set(then["choices"]), flag
    for flag, argument in now.items():
        if argument["required"]:
            assert flag in released and released[flag]["required"], flag


@each_release
def test_pipeline_parameters(folder):
    assert set(snapshot.pipeline_parameters()) >= set(RELEASES[folder]["pipeline"])


@each("galaxy")
def test_galaxy_tools_keep_their_ids_inputs_and_outputs(folder, name, released):
    assert set(snapshot.galaxy_tools()[name]) >= set(released)


def assert_same_cell(now, released):
    """Confidence is rounded to six places, and the last may differ between CPUs."""
    assert now == released or ("." in released and float(now) == pytest.approx(float(released), abs=2e-6))


@each("commands")
def test_commands_on_the_stored_files(folder, name, released, among_files):
    outputs = snapshot.outputs_of(name, with_values=True)
    assert released and set(outputs) >= set(released)
    for path, then in released.items():
        now = outputs[path]
        assert_starts_with(now.get("columns", []), then.get("columns", []))
        assert set(now.get("keys", [])) >= set(then.get("keys", []))
        if "text" in then:
            assert now["text"] == then["text"]
        if "rows" in then:
            for row, released_row in zip(now["rows"], then["rows"], strict=True):
                for cell, released_cell in zip(row.split("\t"), released_row.split("\t"), strict=False):
                    assert_same_cell(cell, released_cell)


@each_release
def test_a_stored_pair_hmm_keeps_its_numbers(folder, among_files):
    pywa.write_model(pywa.read_model("model.yaml"), "again.yaml")
    now, released = (yaml.safe_load(Path(name).read_text()) for name in ("again.yaml", "model.yaml"))
    for key in released.keys() - {"version"}:
        if isinstance(released[key], list):
            assert np.array(now[key]) == pytest.approx(np.array(released[key]), rel=1e-4), key
        else:
            assert now[key] == released[key]


@each_release
def test_stored_options_take_effect(folder, among_files):
    snapshot.outputs_of("run protein.efa.gz --params options.yaml -o out", with_values=False)
    used = json.loads(Path("out/summary.json").read_text())["options"]
    stored = yaml.safe_load(Path("options.yaml").read_text())
    for key in stored.keys() - {"format", "version"}:
        assert used[key.replace("-", "_")] == stored[key]
