"""As much of Galaxy as turns a tool and one of its tests into a command line, with no server."""

import math
import re
import shlex
from pathlib import Path

from tool_xml import default_of, name_of

from tests.helpers import ROOT

TOOLS = ROOT / "galaxy_tools"
_LEVELS = ("ok", "warning", "fatal", "fatal_oom")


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
    if text is None:
        text = default_of(parameter)
    if kind == "boolean":
        return Flag(parameter, text == "true")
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
