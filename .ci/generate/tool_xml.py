"""Reads the Galaxy tools as Galaxy does, with their macros and tokens in place."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_MACRO_FILES = ("macros.xml", "options.xml")


def _expand(parent: Element, macros: dict[str, Element]) -> Element:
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


def expanded(path: Path) -> Element:
    """Return the tool of a file."""
    shared = Element("macros")
    for name in _MACRO_FILES:
        shared.extend(ElementTree.parse(path.with_name(name)).getroot())
    tool = _expand(ElementTree.parse(path).getroot(), {xml.get("name"): xml for xml in shared.iter("xml")})
    tokens = {token.get("name"): token.text for token in shared.iter("token")}

    def filled(text: str) -> str:
        return re.sub(r"@[A-Z_]+@", lambda token: filled(tokens[token[0]]), text)

    for element in tool.iter():
        element.text = element.text and filled(element.text)
        element.attrib = {key: filled(value) for key, value in element.items()}
    return tool


def all_tools(folder: Path) -> dict[str, Element]:
    """Return the tools of a folder, by the names of their executables."""
    paths = sorted(path for path in folder.glob("*.xml") if path.name not in _MACRO_FILES)
    return {path.stem.replace("_", "-"): expanded(path) for path in paths}


def name_of(element: Element) -> str:
    return element.get("name") or element.get("argument").lstrip("-").replace("-", "_")


def default_of(parameter: Element) -> str:
    """Return the text that a field starts with."""
    if parameter.get("type") == "boolean":
        return parameter.get("checked", "false")
    selected = parameter.find("option[@selected='true']")
    return parameter.get("value", "") if selected is None else selected.get("value")
