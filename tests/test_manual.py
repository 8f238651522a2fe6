"""The reference of options is current, and the manual's abbreviations and links lead somewhere."""

import re
import runpy

import pytest

from pywa.cli.main import NAMES, command_named
from tests.helpers import ROOT

DOCS = ROOT / "docs"
SPELLED_OUT = {
    "DAG": "directed acyclic graph",
    "SP": "sum of pairs",
    "TC": "total column",
    "AMA": "alignment metric accuracy",
    "PPV": "positive predictive value",
}
PAGES = [*sorted(DOCS.glob("*.md")), ROOT / "README.md"]
SOURCE_SUFFIXES = {".py", ".nf", ".xml", ".yml"}


def unexplained(text):
    words = re.sub(r"[\s-]+", " ", text.lower())
    return [short for short, long in SPELLED_OUT.items() if re.search(rf"\b{short}\b", text) and long not in words]


def anchors_of(path):
    headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_reference_of_options_is_current():
    page = runpy.run_path(str(DOCS / "make_options.py"))["page"]()
    assert (DOCS / "options.md").read_text(encoding="utf-8") == page, "run ./env.sh python .ci/generate"
    for name in NAMES:
        for action in command_named(name).parser()._actions:
            assert action.dest == "help" or ", ".join(action.option_strings) in page


@pytest.mark.parametrize("name", ["", *NAMES])
def test_help_spells_out_its_abbreviations(name, cli):
    assert not unexplained(cli(*name.split(), "--help").out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_spells_out_its_abbreviations(page):
    assert not unexplained(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors_of(target)), f"{file}#{anchor}"


def test_code_and_wrappers_name_only_pages_that_exist():
    folders = ("pywa", "benchmarks", "training", "workflows", "modules", "galaxy_tools")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*") if path.suffix in SOURCE_SUFFIXES]
    named = {page for path in files for page in re.findall(r"docs/([\w-]+\.md)", path.read_text(encoding="utf-8"))}
    assert named and named <= {page.name for page in PAGES}
