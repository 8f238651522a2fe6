"""The tests inside the Galaxy tools, run without a server. galaxy.sh runs them on a real one."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from tests.helpers import ROOT
from tests.platforms.galaxy_jobs import command_of, expanded, outputs_of, values_of

if not os.environ.get("CI"):
    pytest.importorskip("Cheetah")

DATA = ROOT / "galaxy_tools" / "test-data"
TOOLS = [expanded(path) for path in sorted(DATA.parent.glob("*.xml")) if path.name != "macros.xml"]
CASES = [
    pytest.param(tool, test, id=f"{tool.get('id')}-{number}")
    for tool in TOOLS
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


@pytest.mark.parametrize("tool, test", CASES)
def test_tool(tool, test, cli):
    values = values_of(tool.find("inputs"), test, DATA)
    *preparations, command = command_of(tool, values).split("&&")
    for preparation in preparations:
        subprocess.run(preparation, shell=True, check=True)
    words = shlex.split(command)
    fails = test.get("expect_failure") == "true"
    outcome = cli(*(words[1:] if words[0] == "pywa" else words), status=2 if fails else 0)
    check(outcome.err, test.findall("assert_stderr/*"))
    if fails:
        return
    assert "no effect" not in outcome.err
    outputs = outputs_of(tool, values)
    assert len(outputs) == int(test.get("expect_num_outputs"))
    for expected in test.iter("output_collection"):
        found = tool.find(f"outputs/collection[@name='{expected.get('name')}']/discover_datasets")
        folder = Path(found.get("directory"))
        paths = folder.rglob("*") if found.get("recurse") else folder.iterdir()
        names = [path for path in paths if re.match(found.get("pattern"), str(path.relative_to(folder)))]
        assert len(names) == int(expected.get("count"))
    for expected in test.iter("output"):
        content = outputs[expected.get("name")].read_bytes()
        if expected.get("compare") == "sim_size":
            assert abs(len(content) - (DATA / expected.get("file")).stat().st_size) <= int(expected.get("delta"))
        elif expected.get("file"):
            assert content == (DATA / expected.get("file")).read_bytes()
        check(content.decode(errors="replace"), expected.findall("assert_contents/*"))
