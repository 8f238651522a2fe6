"""Every executable has its Nextflow module, which passes only options that it has."""

import json
import re

import pytest

import pywa
from pywa.cli.main import NAMES, command_named
from pywa.samplers.table import DEFAULT_METHOD, SAMPLERS
from pywa.samplers.tree.sampler import SAMPLES_PER_CHAIN
from tests.helpers import ROOT

WRAPPED = [name for name in NAMES if name != "weavealign"]


def options_of(name):
    return {flag: action for action in command_named(name).parser()._actions for flag in action.option_strings}


def flags_in(text):
    return set(re.findall(r"(?<![\w:-])(--?[a-z][a-z-]*)", text))


def script_of(module):
    script = (ROOT / "modules" / module / "main.nf").read_text().split("script:")[1].split("stub:")[0]
    return "\n".join(line for line in script.splitlines() if "versions.yml" not in line)


@pytest.mark.parametrize("name", WRAPPED)
def test_nextflow_module(name):
    module = f"pywa_{name}" if name in ("run", "batch") else name.replace("-", "_")
    script = script_of(module)
    assert f"{name} " in script and {"--threads"} < flags_in(script) <= set(options_of(name))
    assert f"{module.upper()}(" in (ROOT / "tests/platforms/modules.nf").read_text()


def test_the_pipelines_options_parameters_and_schema_agree():
    sections = (ROOT / "conf/processes.config").read_text().split("withName")[1:5]
    for section, name in zip(sections, ("batch", "sample-alignments", "align-fsa", "write-replicates"), strict=True):
        assert {"--seed"} < flags_in(section) <= set(options_of(name))
    for module, name in (("run_families", "batch"), ("collect_families", "batch"), ("align_fsa_chunk", "align-fsa")):
        assert {flag for flag in flags_in(script_of(module)) if flag[1] == "-"} <= set(options_of(name))
    schema = json.loads((ROOT / "nextflow_schema.json").read_text())
    described = {name for group in schema["$defs"].values() for name in group["properties"]}
    block = re.search(r"(?s)\nparams \{(.*?)\n\}", (ROOT / "nextflow.config").read_text())[1]
    assert described == set(re.findall(r"(?m)^ +(\w+) +=", block))


def test_the_pipeline_knows_the_samplers():
    parameters = json.loads((ROOT / "nextflow_schema.json").read_text())["$defs"]["from_sequences"]["properties"]
    assert parameters["method"]["enum"] == list(SAMPLERS) and parameters["method"]["default"] == DEFAULT_METHOD
    assert re.search(rf"method += '{DEFAULT_METHOD}'", (ROOT / "nextflow.config").read_text())
    assert json.loads((ROOT / "conf/samplers.json").read_text()) == {
        name: {
            "default_count": sampler.default_count,
            "cut_every": SAMPLES_PER_CHAIN if "guide_tree" in sampler.options else 1,
            "first_counts_chains": "chains" in sampler.options,
            "options": [option for option in sampler.options if option in parameters],
        }
        for name, sampler in SAMPLERS.items()
    }


@pytest.mark.parametrize(
    "path", ["nextflow.config", "galaxy_tools/macros.xml", "containers/conda/meta.yaml", "CITATION.cff"]
)
def test_versions_agree(path):
    assert re.search(rf"(?i)version\W+{re.escape(pywa.__version__)}\b", (ROOT / path).read_text())
