"""Every executable has its Nextflow module, which passes only options that it has."""

import re

import pytest

from pywa.cli.main import NAMES, command_named
from tests.helpers import ROOT

# `get-model` is a step of the installation, and a task may have no network.
WRAPPED = [name for name in NAMES if name not in ("weavealign", "get-model")]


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


def test_the_pipeline_passes_only_options_that_its_executables_have():
    sections = (ROOT / "conf/arguments.config").read_text().split("withName")[1:]
    names = ("batch", "sample-alignments", "align-fsa", "write-replicates", "batch")
    for section, name in zip(sections, names, strict=True):
        assert set() < flags_in(section) <= set(options_of(name))
    for module, name in (("run_families", "batch"), ("collect_families", "batch"), ("align_fsa_chunk", "align-fsa")):
        assert {flag for flag in flags_in(script_of(module)) if flag[1] == "-"} <= set(options_of(name))
