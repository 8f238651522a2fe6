"""What can be checked of the pipeline without an engine."""

import json
import re

import pytest

from pywa.cli.main import command_named
from pywa.pipeline.options import OPTIONS
from tests.helpers import ROOT

SCRIPTS = [ROOT / "main.nf", *ROOT.glob("workflows/*.nf"), *ROOT.glob("modules/*/main.nf")]
# `collate` and `first` are deprecated on channels too, but lists have methods of those names.
DEPRECATED = (
    "listFiles buffer concat distinct dump flatten groupTuple merge randomSample set tap "
    "splitCsv splitFasta splitFastq splitJson splitText"
)
# Each of these throws, or answers wrongly, for some cloud's paths. workflows/paths.nf has what to use.
LOCAL_ONLY = "toRealPath toFile isDirectory lastModified"


def code_of(path):
    return re.sub(r"(?m)^ *//.*", "", path.read_text())


def calls_in(paths, names):
    pattern = rf"\.(?:{'|'.join(names.split())}) ?[({{]"
    return [(path.name, call) for path in paths for call in re.findall(pattern, code_of(path))]


def test_nothing_is_called_that_nextflow_26_04_deprecates():
    assert not calls_in(SCRIPTS, DEPRECATED)


def test_no_path_is_taken_for_local():
    assert not calls_in([path for path in SCRIPTS if path.name != "paths.nf"], LOCAL_ONLY)


@pytest.mark.parametrize(
    "command, not_for_users",
    [
        ("batch", "output params sheet collect"),
        ("sample-alignments", "output format first chains sequence_table summary trace matrices"),
    ],
)
def test_each_option_is_a_parameter_that_reaches_a_task(command, not_for_users):
    groups = json.loads((ROOT / "nextflow_schema.json").read_text())["$defs"].values()
    parameters = {name for group in groups for name in group["properties"]}
    flags = (action.option_strings[-1] for action in command_named(command).parser()._actions if action.option_strings)
    options = {flag.lstrip("-").replace("-", "_") for flag in flags}
    options -= {"help", "version", "quiet", "threads", *not_for_users.split()}
    assert options <= parameters
    passed = set(re.findall(r"params\.(\w+)", (ROOT / "conf/arguments.config").read_text()))
    staged = set(re.findall(r"givenFile\('(\w+)'\)", (ROOT / "workflows/families.nf").read_text()))
    assert options <= passed | staged


def test_an_option_for_sequences_reaches_a_family_that_is_sampled_in_parts():
    """Such a family is then run as samples. The pipeline refuses to place rows by a backbone for it."""
    taken = {action.dest for action in command_named("sample-alignments").parser()._actions}
    assert {name for name, option in OPTIONS.items() if option.for_sequences} - taken == {"backbone", "placed"}
