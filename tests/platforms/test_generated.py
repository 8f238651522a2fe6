"""The generated files are current, and one declaration gives a new option to every platform."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree.ElementTree import Element

import pytest
import yaml
from tool_xml import expanded

from pywa import __version__
from pywa.jit.cache import IN_PACKAGE
from tests.helpers import ROOT
from tests.platforms.galaxy_jobs import TOOLS, steps_of, values_of
from tests.platforms.nextflow_runs import CHAINS, ENGINE, nextflow

FOLDERS = ".ci .github bin conf containers docs galaxy_tools modules workflows".split()
FILES = "CITATION.cff main.nf nextflow.config nextflow_schema.json pyproject.toml".split()
NEW_OPTIONS = """
    share: float | None = _option(None, PROBABILITY, "a made-up share", "F")
    pet_name: str | None = _option(None, TEXT, "a made-up name", "NAME", for_sequences=True)
    loudly: bool = _option(False, SWITCH, "a made-up switch", group=TREES)
"""
AWKWARD = "-it's $a"


def regenerated(folder, *edits):
    """A copy of the checkout after the generator has run in it. An edit is a file, a text, and its replacement."""
    for name in (*FOLDERS, "pywa"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in FILES:
        shutil.copy(ROOT / name, folder)
    for name, old, new in edits:
        (folder / name).write_text((folder / name).read_text().replace(old, new))
    subprocess.run([sys.executable, folder / ".ci/generate"], env=os.environ | {"PYTHONPATH": str(folder)}, check=True)
    return folder


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    edit = "pywa/pipeline/options.py", "\n    seed: int", f"{NEW_OPTIONS}\n    seed: int"
    return regenerated(tmp_path_factory.mktemp("checkout"), edit)


def files_in(checkout):
    paths = [*(checkout / name for name in FILES), *(path for name in FOLDERS for path in (checkout / name).rglob("*"))]
    return {path.relative_to(checkout): path.read_bytes() for path in paths if path.is_file() and path.suffix != ".pyc"}


def test_the_generated_files_are_current(tmp_path):
    stale = [name for name, content in files_in(regenerated(tmp_path)).items() if content != (ROOT / name).read_bytes()]
    assert not stale, "run ./env.sh python .ci/generate"


def test_the_version_and_the_names_of_the_package_and_image_have_one_source(tmp_path):
    edits = [
        ("pywa/__init__.py", __version__, "7.8.9"),
        (".ci/generate/release.py", "pyweavealign", "renamed"),
        (".ci/generate/release.py", "pywa.localhost", "example.org/lab"),
    ]
    files = files_in(regenerated(tmp_path, *edits))
    former = [__version__.encode(), b"pyweavealign", b"pywa.localhost"]
    code = {name: content for name, content in files.items() if name.suffix not in (".md", ".png", ".svg")}
    assert not [name for name, content in code.items() if any(word in content for word in former)]
    directives = b"    conda 'renamed=7.8.9'\n    container 'example.org/lab/renamed:7.8.9'\n"
    lacking = [name.parent.name for name in files if name.match("modules/*/main.nf") and directives not in files[name]]
    assert lacking == ["iqtree"]


def test_a_new_option_is_in_the_state_of_galaxys_workflow(extended):
    workflow = yaml.safe_load((extended / "galaxy_tools/families-to-trees.gxwf.yml").read_text())
    state = workflow["steps"]["align"]["state"]
    assert (state["share"], state["tree_options"]["loudly"], state["infer_tree"]) == (None, False, True)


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
