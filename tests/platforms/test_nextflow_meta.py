"""Each module's meta.yml has the form that nf-core's schema asks for, and describes its process."""

import re

import pytest
import yaml

from tests.helpers import ROOT

TYPES = {"map", "file", "directory", "string", "integer", "float", "boolean", "list", "eval"}
ADDRESS = "https?://.+"
# A tool needs at least one of these.
REFERENCES = {
    "homepage": ADDRESS,
    "documentation": ADDRESS,
    "tool_dev_url": ADDRESS,
    "doi": r"10\.\d{4,9}/[^,]+|no DOI available",
}

each_module = pytest.mark.parametrize("folder", sorted(ROOT.glob("modules/*")), ids=lambda folder: folder.name)


def meta_of(folder):
    return yaml.safe_load((folder / "meta.yml").read_text())


def is_text(value):
    return isinstance(value, str) and bool(value)


def are_distinct_texts(values, at_least):
    return isinstance(values, list) and all(map(is_text, values)) and len(set(values)) == len(values) >= at_least


def checked_name(element):
    ((name, about),) = element.items()
    assert about["type"] in TYPES and is_text(about["description"])
    assert is_text(about.get("pattern", name))
    assert all(re.fullmatch(ADDRESS, term) for ontology in about.get("ontologies", []) for term in ontology.values())
    return name


def checked_names(channel):
    """A tuple is a list of elements, and anything else is one element."""
    return [checked_name(element) for element in channel] if isinstance(channel, list) else checked_name(channel)


def declared(folder, section):
    """The lines of a process's `input` or `output`."""
    return re.search(rf"(?s)\n    {section}:\n(.*?)\n\n", (folder / "main.nf").read_text())[1].splitlines()


def names_in(line):
    names = [quoted or bare for quoted, bare in re.findall(r"\b(?:val|path)[( ](?:'([^']+)'|(\w+))", line)]
    return names if line.lstrip().startswith("tuple") else names[0]


@each_module
def test_the_module_and_its_tools_are_described(folder):
    meta = meta_of(folder)
    assert meta["name"] == folder.name and f"process {folder.name.upper()} " in (folder / "main.nf").read_text()
    assert is_text(meta["description"])
    assert are_distinct_texts(meta["keywords"], at_least=3) and "example" not in meta["keywords"]
    assert are_distinct_texts(meta["authors"], at_least=1)
    assert meta["tools"]
    for tool in (about for entry in meta["tools"] for about in entry.values()):
        assert is_text(tool["description"]) and are_distinct_texts(tool["licence"], at_least=1)
        references = REFERENCES.keys() & tool.keys()
        assert references and all(re.fullmatch(REFERENCES[key], tool[key]) for key in references)
        assert re.fullmatch("(biotools:.+)?", tool.get("identifier", ""))


@each_module
def test_the_channels_are_those_of_the_process(folder):
    meta = meta_of(folder)
    assert [checked_names(channel) for channel in meta["input"]] == list(map(names_in, declared(folder, "input")))
    described = [(name, checked_names(channel)) for name, (channel,) in meta["output"].items()]
    assert described == [(re.search(r"emit: (\w+)", line)[1], names_in(line)) for line in declared(folder, "output")]
