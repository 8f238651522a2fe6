"""The generated files are current, and one declaration gives a new option to every platform."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree.ElementTree import Element

import pytest

from pywa.jit.cache import IN_PACKAGE
from tests.helpers import ROOT
from tests.platforms.galaxy_jobs import TOOLS, expanded, steps_of, values_of
from tests.platforms.nextflow_runs import CHAINS, ENGINE, nextflow

GENERATED = """nextflow.config nextflow_schema.json conf/arguments.config conf/samplers.json galaxy_tools/options.xml
    docs/options.md""".split()
NEW_OPTIONS = """
    share: float | None = _option(None, PROBABILITY, "a made-up share", "F")
    pet_name: str | None = _option(None, TEXT, "a made-up name", "NAME", for_sequences=True)
    loudly: bool = _option(False, SWITCH, "a made-up switch", group=TREES)
"""
AWKWARD = "-it's $a"


def regenerated(folder, declarations=""):
    """A copy of the checkout, with some more options, after the generator has run in it."""
    for name in (".ci", "bin", "conf", "docs", "galaxy_tools", "modules", "pywa", "workflows"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("main.nf", "nextflow.config"):
        shutil.copy(ROOT / name, folder)
    source = folder / "pywa/pipeline/options.py"
    source.write_text(source.read_text().replace("\n    seed: int", f"{declarations}\n    seed: int"))
    subprocess.run([sys.executable, folder / ".ci/generate"], env=os.environ | {"PYTHONPATH": str(folder)}, check=True)
    return folder


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    return regenerated(tmp_path_factory.mktemp("checkout"), NEW_OPTIONS)


def test_the_generated_files_are_current(tmp_path):
    regenerated(tmp_path)
    stale = [name for name in GENERATED if (tmp_path / name).read_bytes() != (ROOT / name).read_bytes()]
    assert not stale, "run ./env.sh python .ci/generate"


def test_a_new_option_is_in_the_reference_and_the_schema(extended):
    assert "| `--pet-name NAME` | a made-up name |" in (extended / "docs/options.md").read_text()
    rules = json.loads((extended / "nextflow_schema.json").read_text())["$defs"]["alignment"]["properties"]
    assert rules["share"] == {"type": "number", "description": "A made-up share", "minimum": 0, "maximum": 1}


@pytest.mark.parametrize("name", ["run", "batch"])
def test_a_new_option_reaches_galaxys_command(name, extended):
    if not os.environ.get("CI"):
        pytest.importorskip("Cheetah")
    tool = expanded(extended / f"galaxy_tools/{name}.xml")

    def words_with(*form):
        return steps_of(tool, values_of(tool.find("inputs"), [*tool.find("tests/test"), *form], TOOLS))[1]

    section = Element("section", name="tree_options")
    section.append(Element("param", name="loudly", value="true"))
    words = words_with(
        Element("param", name="share", value="0"), Element("param", name="pet_name", value=AWKWARD), section
    )
    assert set(words) - set(words_with()) == {"--share", f"--pet-name={AWKWARD}", "--loudly"}
    assert words[words.index("--share") + 1] == "0"


@pytest.mark.slow
@pytest.mark.skipif(not ENGINE, reason="needs Nextflow")
@pytest.mark.usefixtures("cli")
def test_a_new_option_reaches_the_pipelines_results(extended):
    words = "--input", CHAINS / "globins.fasta", "--samples", 5, "--share", 0, f"--pet_name={AWKWARD}", "--loudly"
    kernels = os.environ.get("PYWA_CACHE_DIR", str(IN_PACKAGE))
    nextflow(*words, script=extended / "main.nf", PYTHONPATH=str(extended), PYWA_CACHE_DIR=kernels)
    options = json.loads(Path("results/globins/summary.json").read_text())["options"]
    assert (options["share"], options["pet_name"], options["loudly"]) == (0, AWKWARD, True)
