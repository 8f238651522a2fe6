"""Reads a sheet: a table that gives each family its id, its files and its genetic code."""

import csv
import logging
import os
import re
import sys
from collections.abc import Iterator
from itertools import product
from typing import Any

from pywa.batch.families import Family
from pywa.errors import InputError
from pywa.io.source import read_text
from pywa.pipeline.options import OPTIONS
from pywa.sequences import list_names

log = logging.getLogger(__name__)

_OWN_OPTIONS = ("trees", "reference", "guide_tree", "placed", "genetic_code")
_COLUMNS = ("id", "sequences", "samples", *_OWN_OPTIONS)


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip('"').lower())


def _find_header(lines: list[str], path: str) -> tuple[int, str]:
    """Return the header's index and separator. A title, or Excel's `sep=` line, may stand above it."""
    for (index, line), separator in product(enumerate(lines), "\t,;"):
        names = set(map(_column_name, line.split(separator)))
        if "id" in names and names & {"sequences", "samples"}:
            return index, separator
    raise InputError(f"{path}: a sheet needs a header with 'id', and 'sequences' or 'samples'.")


def _check_columns(names: list[str], path: str) -> None:
    if repeated := [name for name in _COLUMNS if names.count(name) > 1]:
        raise InputError(f"{path}: it has more than one column {repeated[0]!r}. Give each file a row of its own.")
    if unknown := [name for name in names if name and name not in _COLUMNS]:
        known = ", ".join(_COLUMNS)
        log.warning("%s: passed over the unknown columns %s. A sheet may have %s", path, list_names(unknown), known)


def _rows(path: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield the place and the filled cells of each row."""
    lines = read_text(path).split("\n")
    above, separator = _find_header(lines, path)
    # Spaces around a cell are dropped, and those within its quotes are kept.
    text = re.sub(rf'("[^"]*")|[ \xa0]+(?=[{separator}\n]|$)', r"\1", "\n".join(lines[above:]))
    reader = csv.reader((line + "\n" for line in text.split("\n")), delimiter=separator, skipinitialspace=True)
    try:
        names = list(map(_column_name, next(reader)))
        _check_columns(names, path)
        for cells in reader:
            where = f"{path}, line {above + reader.line_num}"
            row = {name: cell for name, cell in zip(names, cells, strict=False) if cell and name in _COLUMNS}
            if any(cells[len(names) :]) or (row and "id" not in row):
                raise InputError(f"{where}: each row needs an id, and no more cells than the header.")
            if row:
                yield where, row
    except csv.Error as error:
        raise InputError(f"{path}, line {above + reader.line_num}: {error}. Check its quotes.") from None


def _value(column: str, cell: str, path: str, where: str) -> Any:
    """Return what a cell means. Paths are relative to the sheet."""
    try:
        if column == "genetic_code":
            return OPTIONS[column].values.parsed(cell.removesuffix(".0"))  # pandas writes a column with blanks so
        os.fsencode(cell)
    except UnicodeEncodeError:
        raise InputError(
            f"{where}: {cell!r} cannot name a file in this locale, whose encoding is {sys.getfilesystemencoding()}. "
            "Set LC_ALL=C.UTF-8, or keep to ASCII."
        ) from None
    except ValueError as error:
        raise InputError(f"{where}: {column}: {error}. Give NCBI's number of the code.") from None
    return cell if column == "id" else os.path.join(os.path.dirname(path), cell)


def _family(name: str, values: dict[str, list[Any]], path: str) -> Family:
    if bool(values["sequences"]) == bool(values["samples"]):
        raise InputError(f"{path}: {name!r} needs either sequences or samples. Give one of the two.")
    options: dict[str, Any] = {"input_type": "sequences"} if values["sequences"] else {}
    for column in filter(values.get, _OWN_OPTIONS):
        if len(values[column]) > 1 and not OPTIONS[column].repeats:
            raise InputError(f"{path}: {name!r} has more than one {column}. Keep one.")
        options[column] = values[column] if OPTIONS[column].repeats else values[column][0]
    return Family(name, values["sequences"] + values["samples"], options)


def families_of_sheet(path: str) -> list[Family]:
    """Return the families of a sheet. Rows with one id hold the files of one family, such as its chains."""
    families: dict[str, dict[str, list[Any]]] = {}
    for where, row in _rows(path):
        values = families.setdefault(row["id"], {column: [] for column in _COLUMNS})
        for column, cell in row.items():
            value = _value(column, cell, path, where)
            if column == "samples" or value not in values[column]:
                values[column].append(value)
    return [_family(name, values, path) for name, values in families.items()]
