"""Which families a call names: files, the files in folders, and the rows of a sheet."""

import csv
import io
import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pywa.errors import InputError, PywaError, UsageError
from pywa.io.container import is_container
from pywa.io.formats.table import text_format_of
from pywa.io.reading import expand
from pywa.io.source import TextStream, open_bytes, read_text
from pywa.sequences import list_names

log = logging.getLogger(__name__)

COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst)$", re.IGNORECASE)
_FASTA_ENDINGS = {".fa", ".faa", ".fas", ".fasta", ".ffn", ".fna", ".efa"}
_SHEET_FILES = ("sequences", "samples", "trees", "reference", "guide_tree", "placed")


@dataclass(frozen=True)
class Family:
    """`id` names its folder. `options` are those that it has of its own, such as its trees."""

    id: str
    inputs: list[str]
    options: Mapping[str, Any] = field(default_factory=dict)


def _stem_and_ending(path: str) -> tuple[str, str]:
    stem, ending = os.path.splitext(COMPRESSED.sub("", os.path.basename(path)))
    return stem, ending.lower()


def _holds_sequences(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        source = open_bytes(path)
        if is_container(source):
            return True
        stream = TextStream(source, path)
        format = text_format_of(stream.head())
        return bool(format.module.OPENING.search(stream.head()))
    except PywaError:
        return False


def _family_files(folder: str) -> list[str]:
    """Trees, indexes and notes often lie beside the genes. A file that is named like the genes is one, if a bad one."""
    endings = {path: _stem_and_ending(path)[1] for path in expand(folder)}
    wanted = set(_FASTA_ENDINGS)
    for path, ending in endings.items():
        if ending not in wanted and _holds_sequences(path):
            wanted.add(ending)
    if others := [os.path.basename(path) for path, ending in endings.items() if ending not in wanted]:
        log.warning("%s: passed over %s, in which there are no sequences", folder, list_names(others))
    return [path for path, ending in endings.items() if ending in wanted]


def families_in(paths: Iterable[str]) -> list[Family]:
    """One for each file. A file that is named twice counts once."""
    files: dict[str, str] = {}
    for path in paths:
        if path == "-":
            raise UsageError("a family needs a name, so it cannot come from standard input. Use 'pywa run'")
        for file in _family_files(path) if os.path.isdir(path) else [path]:
            files.setdefault(os.path.abspath(file), file)
    return [Family(_stem_and_ending(file)[0], [file]) for file in files.values()]


def _sheet_rows(path: str) -> Iterable[dict[str, str]]:
    text = read_text(path).lstrip()
    separator = max("\t,;", key=text.partition("\n")[0].count)
    # Spaces around a cell are dropped, and those within its quotes are kept.
    text = re.sub(rf'("[^"]*")|[ \xa0]+(?=[{separator}\n]|$)', r"\1", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        names = [name.strip().lower() for name in next(reader, [])]
        if "id" not in names or not {"sequences", "samples"} & set(names):
            raise InputError(f"{path}: a sheet needs a header with 'id', and 'sequences' or 'samples'.")
        for cells in reader:
            row = {name: cell for name, cell in zip(names, cells, strict=False) if cell}
            if any(cells[len(names) :]) or (row and "id" not in row):
                needs = "each row needs an id, and no more cells than the header"
                raise InputError(f"{path}, line {reader.line_num}: {needs}.")
            if row:
                yield row
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from None


def families_of_sheet(path: str) -> list[Family]:
    """Rows with one id hold the files of one family, such as its chains. Paths are relative to the sheet."""
    files: dict[str, dict[str, list[str]]] = {}
    for row in _sheet_rows(path):
        by_role = files.setdefault(row["id"], {role: [] for role in _SHEET_FILES})
        for role in row.keys() & by_role.keys():
            file = os.path.join(os.path.dirname(path), row[role])
            if role == "samples" or file not in by_role[role]:
                by_role[role].append(file)

    families = []
    for name, by_role in files.items():
        if bool(by_role["sequences"]) == bool(by_role["samples"]):
            raise InputError(f"{path}: {name!r} needs either sequences or samples. Give one of the two.")
        options: dict[str, Any] = {role: by_role[role] for role in ("trees", "placed") if by_role[role]}
        if by_role["sequences"]:
            options["input_type"] = "sequences"
        for role in ("reference", "guide_tree"):
            if len(by_role[role]) > 1:
                raise InputError(f"{path}: {name!r} has more than one {role}. Keep one.")
            if by_role[role]:
                options[role] = by_role[role][0]
        families.append(Family(name, by_role["sequences"] + by_role["samples"], options))
    return families


def check_ids(families: Sequence[Family], reserved: Sequence[str]) -> None:
    """Each family needs a folder of its own, beside the `reserved` files."""
    remedy = "Rename the file, or give the families ids with --sheet"
    seen: dict[str, Family] = {}
    for family in families:
        if family.id[:1] in ("", ".") or "/" in family.id or family.id in reserved:
            raise UsageError(f"{family.inputs[0]}: {family.id!r} cannot name a folder of results. {remedy}")
        if (other := seen.setdefault(family.id, family)) is not family:
            raise UsageError(f"{other.inputs[0]} and {family.inputs[0]} would both be {family.id!r}. {remedy}")
