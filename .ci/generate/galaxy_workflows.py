"""Galaxy's workflows: those in workflows/, with the whole state of each step, without which Galaxy refuses them."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import yaml
from tool_xml import all_tools, default_of, name_of

_TYPES = {"boolean": lambda text: text == "true", "integer": int, "float": float}


def _initial_value(parameter: Element) -> object:
    text = default_of(parameter)
    return _TYPES.get(parameter.attrib["type"], str)(text) if text else None


def _state(inputs: Element, chosen: dict[str, Any]) -> dict[str, Any]:
    """Return the value of every field of a form: the chosen one, or else the one that the form starts with."""
    state = {}
    for element in inputs:
        name = name_of(element)
        if element.tag == "section":
            state[name] = _state(element, chosen.get(name, {}))
        elif element.tag == "param":
            state[name] = _initial_value(element)
        else:
            raise SystemExit(f"the state of a {element.tag}, such as {name}, cannot be written")
    return chosen | {name: value for name, value in state.items() if name not in chosen or isinstance(value, dict)}


def workflow_files(root: Path) -> dict[str, str]:
    """Return the text of each workflow, by its path in the checkout."""
    tool_by_id = {tool.get("id"): tool for tool in all_tools(root / "galaxy_tools").values()}
    files = {}
    for path in (root / ".ci/generate/workflows").glob("*.gxwf.yml"):
        workflow = yaml.safe_load(path.read_text())
        for step in workflow["steps"].values():
            tool = tool_by_id[step["tool_id"]]
            state = _state(tool.find("inputs"), step.pop("state", {}))
            step["tool_version"] = tool.get("version")
            step["state"] = {name: value for name, value in state.items() if name not in step["in"]}
        notice = f"# .ci/generate writes this file from {path.relative_to(root)} and the tools.\n"
        files[f"galaxy_tools/{path.name}"] = notice + yaml.safe_dump(workflow, sort_keys=False, width=120)
    return files
