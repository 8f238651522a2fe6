"""Parameter files: YAML mappings that may state their format and its version."""

from typing import Any

import yaml

from pywa.errors import InputError
from pywa.io.output import write_text
from pywa.io.source import PathLike, label_of, read_text


def read_parameters(path: PathLike, kind: str, newest: int, *, is_shipped: bool = False) -> dict[Any, Any]:
    """Return the mapping without `format` and `version`. A file that states neither is version 1 of `kind`.

    libyaml is ten times as fast, but deep nesting overflows its stack, so it reads only the files that are shipped.
    """
    loader = yaml.CSafeLoader if is_shipped and yaml.__with_libyaml__ else yaml.SafeLoader
    label = label_of(path)
    try:
        content = yaml.load(read_text(path), loader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{label}: this is not valid YAML: {' '.join(str(error).split())}. Mend the file.") from None
    content = {} if content is None else content
    if not isinstance(content, dict):
        raise InputError(f"{label}: this is not a parameter file. Write one 'name: value' on each line.")
    if (stated := content.pop("format", kind)) != kind:
        raise InputError(f"{label}: its format is {stated!r}, and {kind!r} is needed here. Check the path.")
    if (version := content.pop("version", 1)) not in range(1, newest + 1):
        raise InputError(f"{label}: it has version {version!r}, and this pywa reads up to {newest}. Upgrade pywa.")
    return content


def write_parameters(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    stamped = {"format": kind, "version": version, **content}
    write_text(path, yaml.safe_dump(stamped, sort_keys=False, default_flow_style=None, width=1000))
