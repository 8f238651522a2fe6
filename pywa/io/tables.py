"""TSV tables with one header row."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from pywa.io.output import write_text
from pywa.io.source import PathLike

_ROWS_AT_A_TIME = 1024
_NUMBER_FORMATS = {int: "%d", float: "%.10g"}


def format_cell(value: object) -> str:
    if isinstance(value, float):
        return _NUMBER_FORMATS[float] % value
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = value.replace("\t", " ").replace("\r", " ").replace("\n", " ")
    # A spreadsheet would run these as formulas, or take a quote for the start of a quoted field.
    return "'" + text if text != "-" and text.lstrip().startswith(("=", "+", "-", "@", '"')) else text


def _text_of(rows: list[tuple[object, ...]]) -> str:
    """Return the lines of some rows. Plain numbers, which fill the long tables, are formatted in one call."""
    cells = tuple(chain.from_iterable(rows))
    kinds = list(map(type, rows[0]))
    if _NUMBER_FORMATS.keys() >= set(kinds) and list(map(type, cells)) == kinds * len(rows):
        return ("\t".join(_NUMBER_FORMATS[kind] for kind in kinds) + "\n") * len(rows) % cells
    return "".join("\t".join(map(format_cell, row)) + "\n" for row in rows)


def _parts(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    yield _text_of([tuple(header)])
    remaining = map(tuple, rows)
    while some := list(islice(remaining, _ROWS_AT_A_TIME)):
        yield _text_of(some)


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    write_text(path, _parts(header, rows))
