"""The Galaxy tools' forms reach every executable and option, name their datatypes, and map over families."""

import os
from xml.etree.ElementTree import Element

import pytest
import yaml
from tool_xml import all_tools, name_of

from pywa import __version__
from pywa.cli import main
from pywa.cli.main import command_named
from pywa.samplers.table import DEFAULT_METHOD, SAMPLERS
from tests.platforms.galaxy_jobs import TOOLS, steps_of, values_of

if not os.environ.get("CI"):
    pytest.importorskip("Cheetah")

# `get-model` is a step of the installation, for the administrator.
NAMES = [name for name in main.NAMES if name != "get-model"]
TOOL_OF = all_tools(TOOLS)
each_executable = pytest.mark.parametrize("name", NAMES)

NOT_RANDOM = """add-sequences align-reticular build-dag count-paths encode-columns list-families minrisk render-report
    score-ama score-confidence score-posterior tree-marginals tree-support weavealign""".split()
# The options that no form offers, with the executables whose forms lack them.
LEFT_OUT = {
    # These change no result.
    "--help": NAMES,
    "--version": NAMES,
    "--quiet": NAMES,
    "--seed": NOT_RANDOM,
    # The form is Galaxy's file of options.
    "--params": ["run", "batch"],
    # These name paths and folders, where Galaxy has collections.
    "--sheet": ["batch"],
    "--collect": ["batch"],
    # No alignment is the reference of several families.
    "--reference": ["batch"],
    # These split one job over a cluster's nodes, for the same result.
    "--chunk": ["run", "add-sequences", "align-fsa"],
    "--placed": ["run", "add-sequences"],
    "--posteriors": ["align-fsa"],
    # These are other spellings of --format and --gapfactor 0.
    "-clustalw": ["align-probcons"],
    "--stockholm": ["align-fsa"],
    "--maxsn": ["align-fsa"],
}


def settings_of(parameter):
    """The values to try."""
    kind = parameter.get("type")
    if kind == "select":
        return [option.get("value") for option in parameter]
    number = "0.5" if parameter.get("max") == "1" else "7"
    text = "5-20" if name_of(parameter) == "figure_region" else "LG"
    return {"boolean": ["true", "false"], "data": [name_of(parameter)], "text": [text]}.get(kind, [number])


def changes_of(inputs):
    """Each way to set one input, as the element that a test would set it by."""
    for element in inputs:
        if element.tag == "param":
            for value in settings_of(element):
                yield Element("param", name=name_of(element), value=value)
        elif element.tag == "section":
            yield from (group_of(element, [change]) for change in changes_of(element))
        else:
            switch = element.find("param")
            for case in element.iter("when"):
                chosen = Element("param", name=name_of(switch), value=case.get("value"))
                yield group_of(element, [chosen])
                yield from (group_of(element, [chosen, change]) for change in changes_of(case))


def group_of(element, settings):
    group = Element(element.tag, name=element.get("name"))
    group.extend(settings)
    return group


def command_lines(tool):
    """The executable's words after each single change to the first test's form, and to one with all switches on."""
    inputs = tool.find("inputs")
    first = list(tool.find("tests/test"))
    switches = [Element("param", name=name_of(one), value="true") for one in inputs.findall("param[@type='boolean']")]
    for extras in inputs.findall("param[@type='select'][@multiple='true']"):
        switches.append(Element("param", name=name_of(extras), value=",".join(settings_of(extras))))
    for form in (first, first + switches):
        for change in changes_of(inputs):
            _, words, _ = steps_of(tool, values_of(inputs, [*form, change], TOOLS))
            yield tuple(words[1:])


def test_every_executable_has_a_tool_with_tests():
    assert sorted(TOOL_OF) == sorted(NAMES)
    for name, tool in TOOL_OF.items():
        assert tool.get("id") == f"pywa_{name.replace('-', '_')}" and tool.findall("tests/test")


@each_executable
def test_the_form_reaches_every_option_and_choice(name):
    parser = command_named(name).parser()
    lines = set(command_lines(TOOL_OF[name]))
    flags = {word.partition("=")[0] for words in lines for word in words}
    parsed = [parser.parse_intermixed_args(words) for words in lines]
    options = [action for action in parser._actions if action.option_strings]
    reached = [action for action in options if flags & set(action.option_strings)]
    missing = {max(action.option_strings, key=len) for action in options if action not in reached}
    assert missing == {flag for flag, names in LEFT_OUT.items() if name in names}
    for action in reached:
        if action.choices:
            assert set(action.choices) <= {getattr(arguments, action.dest) for arguments in parsed}, action.dest


@each_executable
def test_the_tool_requires_our_package_at_its_own_version(name):
    (requirement,) = TOOL_OF[name].find("requirements")
    assert (requirement.text, requirement.get("version")) == ("pyweavealign", __version__)
    assert TOOL_OF[name].get("version").startswith(f"{__version__}+galaxy")


@each_executable
def test_inputs_name_their_datatypes(name):
    for parameter in TOOL_OF[name].findall("inputs//param[@type='data']"):
        assert "data" not in parameter.get("format", "data").split(","), name_of(parameter)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in ("batch", "list-families")])
def test_each_input_that_pools_a_list_has_a_twin_that_maps_over_one(name):
    tool = TOOL_OF[name]
    inputs = tool.find("inputs")

    def words_with(given, empty):
        form = [Element("param", name=name_of(given), value="one"), Element("param", name=name_of(empty), value="")]
        return steps_of(tool, values_of(inputs, [*tool.find("tests/test"), *form], TOOLS))

    for pooling in inputs.findall(".//param[@type='data'][@multiple='true']"):
        twin = inputs[list(inputs).index(pooling) - 1]
        assert name_of(twin).startswith("family") and not twin.get("multiple")
        assert twin.get("format") == pooling.get("format")
        assert twin.get("optional") == pooling.get("optional") == "true"
        assert words_with(twin, empty=pooling) == words_with(pooling, empty=twin)


@pytest.mark.parametrize("path", sorted(TOOLS.glob("*.gxwf.yml")), ids=lambda path: path.name)
def test_workflows_connect_or_set_every_field_of_their_tools(path):
    workflow = yaml.safe_load(path.read_text())
    tool_by_id = {tool.get("id"): tool for tool in TOOL_OF.values()}
    sources = set(workflow["inputs"])
    for label, step in workflow["steps"].items():
        tool = tool_by_id[step["tool_id"]]
        assert {*step["in"], *step["state"]} == set(map(name_of, tool.find("inputs")))
        for section in tool.findall("inputs/section"):
            assert set(step["state"][name_of(section)]) == set(map(name_of, section))
        assert set(step["in"].values()) <= sources
        sources |= {f"{label}/{name_of(output)}" for output in tool.find("outputs")}
    assert {output["outputSource"] for output in workflow["outputs"].values()} <= sources


@pytest.mark.parametrize("name", ["run", "batch", "sample-alignments"])
def test_galaxy_offers_the_samplers(name):
    method = TOOL_OF[name].find("inputs//param[@argument='--method']")
    assert [option.get("value") for option in method] == list(SAMPLERS)
    assert method.find("option[@selected='true']").get("value") == DEFAULT_METHOD


def test_galaxy_gives_each_sampler_its_count_and_options():
    cases = TOOL_OF["sample-alignments"].findall("inputs/conditional/when")
    assert [case.get("value") for case in cases] == list(SAMPLERS)
    for case, sampler in zip(cases, SAMPLERS.values(), strict=True):
        count, *own = case
        assert int(count.get("value")) == sampler.default_count
        assert {name_of(parameter) for parameter in own} == set(sampler.options) - {"trace"}
