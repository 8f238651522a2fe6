"""The tests inside the Galaxy tools, run without a server. galaxy.sh runs them on a real one."""

import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from tool_xml import all_tools

from pywa.batch.running import run_job as run_family
from pywa.errors import InputError
from tests.platforms.galaxy_jobs import TOOLS, level_of, outputs_of, steps_of, values_of

if not os.environ.get("CI"):
    pytest.importorskip("Cheetah")

DATA = TOOLS / "test-data"
TOOL_OF = all_tools(TOOLS)
CASES = [
    pytest.param(tool, test, id=f"{tool.get('id')}-{number}")
    for tool in TOOL_OF.values()
    for number, test in enumerate(tool.find("tests"), 1)
]
ASSERTIONS = {
    "has_text": lambda content, text: text in content,
    "not_has_text": lambda content, text: text not in content,
    "has_text_matching": lambda content, expression: re.search(expression, content),
    "has_line_matching": lambda content, expression: re.search(f"(?m)^(?:{expression})$", content),
    "has_n_lines": lambda content, n: len(content.splitlines()) == int(n),
    "has_n_columns": lambda content, n: len(content.splitlines()[0].split("\t")) == int(n),
}


def check(content, assertions):
    for assertion in assertions:
        assert ASSERTIONS[assertion.tag](content, **assertion.attrib), f"{assertion.attrib} fails on {content[:2000]}"


def run_job(tool, values, cli, status):
    """Gives the job's standard error. The executable runs in this process, and the rest in a shell."""
    before, words, after = steps_of(tool, values)
    preparation = subprocess.run("&&".join([*before, "true"]), shell=True, capture_output=True, text=True)
    if preparation.returncode:
        assert preparation.returncode == status
        return preparation.stderr
    if words[-2] == ">":
        outcome = cli(*words[:-2], status=status)
        Path(words[-1]).write_text(outcome.out)
    else:
        outcome = cli(*words, status=status)
    subprocess.run("&&".join(["true", *after]), shell=True, check=True)
    return outcome.err


def discovered(collection):
    for rule in collection.iter("discover_datasets"):
        folder = Path(rule.get("directory"))
        paths = folder.rglob("*") if rule.get("recurse") else folder.iterdir()
        yield from (path for path in paths if re.match(rule.get("pattern"), str(path.relative_to(folder))))


def first_values(tool):
    return values_of(tool.find("inputs"), tool.find("tests/test"), DATA)


@pytest.mark.parametrize("tool, test", CASES)
def test_tool(tool, test, cli):
    values = values_of(tool.find("inputs"), test, DATA)
    status = 2 if test.get("expect_failure") == "true" else 0
    stderr = run_job(tool, values, cli, status)
    check(stderr, test.findall("assert_stderr/*"))
    assert level_of(tool, status, stderr) == ("fatal" if status else "ok")
    if status:
        return
    assert "no effect" not in stderr
    outputs = outputs_of(tool, values)
    assert len(outputs) == int(test.get("expect_num_outputs"))
    for expected in test.iter("output_collection"):
        collection = tool.find(f"outputs/collection[@name='{expected.get('name')}']")
        assert len(list(discovered(collection))) == int(expected.get("count"))
    for expected in test.iter("output"):
        content = outputs[expected.get("name")].read_bytes()
        if expected.get("compare") == "sim_size":
            assert abs(len(content) - (DATA / expected.get("file")).stat().st_size) <= int(expected.get("delta"))
        elif expected.get("file"):
            assert content == (DATA / expected.get("file")).read_bytes()
        check(content.decode(errors="replace"), expected.findall("assert_contents/*"))


@pytest.mark.parametrize("name", TOOL_OF)
@pytest.mark.parametrize("error, level", [(MemoryError(), "fatal_oom"), (InputError("not a sample"), "fatal")])
def test_galaxy_tells_a_lack_of_memory_from_bad_input(name, error, level, cli, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr("pywa.cli.command.guard_outputs", fail)
    tool = TOOL_OF[name]
    _, words, _ = steps_of(tool, first_values(tool))
    assert level_of(tool, 1, cli(*words, status=1).err) == level
    assert level_of(tool, 128 + signal.SIGKILL, "") == "fatal_oom"


@pytest.mark.parametrize("name", ["run", "batch", "align-probcons"])
def test_a_job_that_needs_more_than_galaxy_grants_is_out_of_memory(name, cli, monkeypatch):
    monkeypatch.setenv("GALAXY_MEMORY_MB", "1")
    tool = TOOL_OF[name]
    stderr = run_job(tool, first_values(tool), cli, status=1)
    assert "GALAXY_MEMORY_MB allows 1 MB" in stderr and level_of(tool, 1, stderr) == "fatal_oom"


@pytest.mark.parametrize("error, level", [(MemoryError(), "warning"), (InputError("not a sample"), "ok")])
def test_one_failed_family_leaves_the_results_of_the_others(error, level, cli, monkeypatch):
    def run_or_fail(job, *others):
        if "summary" in job.inputs[0]:
            raise error
        return run_family(job, *others)

    monkeypatch.setattr("pywa.batch.running.run_job", run_or_fail)
    tool = TOOL_OF["batch"]
    assert level_of(tool, 1, run_job(tool, first_values(tool), cli, status=1)) == level
