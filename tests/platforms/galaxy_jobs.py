"""As much of Galaxy as turns a tool and one of its tests into a command line, with no server."""

import math
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

from tests.helpers import ROOT

TOOLS = ROOT / "galaxy_tools"
_MACRO_FILES = ("macros.xml", "options.xml")
_LEVELS = ("ok", "warning", "fatal", "fatal_oom")


def _expand(parent, macros):
    children = []
    for child in parent:
        if child.tag == "expand":
            macro = macros[child.get("macro")]
            text = ElementTree.tostring(macro, encoding="unicode")
            tokens = {key.removeprefix("token_"): value for key, value in macro.items() if key.startswith("token_")}
            for token, default in tokens.items():
                text = text.replace(f"@{token.upper()}@", child.get(token, default))
            children.extend(_expand(ElementTree.fromstring(text), macros))
        else:
            children.append(_expand(child, macros))
    parent[:] = children
    return parent


def expanded(path):
    """The tool, with its macros and tokens in place."""
    shared = ElementTree.Element("macros")
    for name in _MACRO_FILES:
        shared.extend(ElementTree.parse(path.with_name(name)).getroot())
    tool = _expand(ElementTree.parse(path).getroot(), {xml.get("name"): xml for xml in shared.iter("xml")})
    tokens = {token.get("name"): token.text for token in shared.iter("token")}

    def filled(text):
        return re.sub(r"@[A-Z_]+@", lambda token: filled(tokens[token[0]]), text)

    for element in tool.iter():
        element.text = element.text and filled(element.text)
        element.attrib = {key: filled(value) for key, value in element.items()}
    return tool


def all_tools():
    """By the names of their executables."""
    paths = sorted(path for path in TOOLS.glob("*.xml") if path.name not in _MACRO_FILES)
    return {path.stem.replace("_", "-"): expanded(path) for path in paths}


def name_of(element):
    return element.get("name") or element.get("argument").lstrip("-").replace("-", "_")


class Flag:
    """A boolean parameter, which is written as its true or false value."""

    def __init__(self, parameter, is_on):
        self.is_on = is_on
        self.text = parameter.get("truevalue", "true") if is_on else parameter.get("falsevalue", "false")

    def __bool__(self):
        return self.is_on

    def __str__(self):
        return self.text


class Dataset(str):
    """It is written as its path."""

    @property
    def element_identifier(self):
        return Path(self).name


class Datasets(list):
    def __bool__(self):
        return any(self)


def _value(parameter, text, data):
    kind = parameter.get("type")
    if kind == "boolean":
        return Flag(parameter, (text or parameter.get("checked")) == "true")
    if text is None:
        selected = parameter.find("option[@selected='true']")
        text = parameter.get("value", "") if selected is None else selected.get("value")
    if kind == "text":
        return text.translate({ord(add.get("source")): add.get("target") for add in parameter.iter("add")})
    values = [Dataset(data / word) if kind == "data" else word for word in text.split(",") if word]
    if parameter.get("multiple") == "true":
        # Galaxy leaves one absent dataset in a list for which none was chosen.
        return Datasets(values or [""]) if kind == "data" else values
    return values[0] if values else ""


def values_of(inputs, test, data):
    """The value of each input: the test's, or else the default. Groups are nested dictionaries."""
    given = {element.get("name"): element for element in test if element.tag in ("param", "section", "conditional")}
    values = {}
    for element in inputs:
        name = name_of(element)
        if element.tag == "param":
            values[name] = _value(element, given[name].get("value") if name in given else None, data)
        elif element.tag == "section":
            values[name] = values_of(element, given.get(name, []), data)
        else:
            switch = element.find("param")
            chosen = [one for one in given.get(name, []) if one.get("name") == name_of(switch)]
            case = element.find(f"when[@value='{values_of([switch], chosen, data)[name_of(switch)]}']")
            values[name] = values_of([switch, *case], given.get(name, []), data)
    assert set(given) <= set(values), "the test sets an input that the tool lacks"
    return values


def outputs_of(tool, values):
    """The file of each output that passes its filters."""
    return {
        output.get("name"): Path(output.get("from_work_dir") or f"{output.get('name')}.dat")
        for output in tool.find("outputs")
        if all(eval(condition.text, dict(values)) for condition in output.iter("filter"))
    }


def command_of(tool, values):
    from Cheetah.Template import Template

    names = values | {name: str(path) for name, path in outputs_of(tool, values).items()}
    lines = str(Template(tool.findtext("command"), searchList=[names])).splitlines()
    return " ".join(line.strip() for line in lines).replace("${GALAXY_SLOTS:-1}", "1")


def steps_of(tool, values):
    """The shell's commands before the executable, its own words from its name on, and the commands after it."""
    steps = command_of(tool, values).split("&&")
    name = tool.get("id").removeprefix("pywa_").replace("_", "-")
    (place,) = (place for place, step in enumerate(steps) if re.match(rf" *(pywa )?{name} ", step))
    words = shlex.split(steps[place])
    return steps[:place], words[words.index(name) :], steps[place + 1 :]


def level_of(tool, status, stderr):
    """How Galaxy judges a job that has ended: by the gravest of the tool's rules that match."""
    levels = ["fatal" if status and tool.find("command").get("detect_errors") == "exit_code" else "ok"]
    for rule in tool.findall("stdio/exit_code"):
        bounds = rule.get("range").split(":")
        if float(bounds[0] or -math.inf) <= status <= float(bounds[-1] or math.inf):
            levels.append(rule.get("level"))
    for rule in tool.findall("stdio/regex"):
        if re.search(rule.get("match"), stderr, re.IGNORECASE):
            levels.append(rule.get("level"))
    return max(levels, key=_LEVELS.index)
