"""Clustal, and the programs that write it under their own name. The first line holds the calibration."""

import re
from collections.abc import Iterator
from functools import lru_cache

from pywa.alphabet import alphabet_of
from pywa.io.formats.blocks import Line, interleaved, labelled, name_and_row, one_word_names, split_blocks
from pywa.io.records import RawSample, Rows, calibration_in
from pywa.io.source import TextStream

OPENING = re.compile(rb"(?m)^(?:CLUSTAL\b|(?:MUSCLE|PROBCONS|MSAPROBS|Kalign)\b.*\balignment)")
_RESIDUE_COUNT = re.compile(rb"(?<=\S)[ \t]+\d+\s*$")
_BLOCK_WIDTH = 60
_NAME_WIDTH = 16
# ClustalW's groups of amino acids, under the mark of a column that stays within one.
_GROUPS = {
    ":": "STA NEQK NHQK NDEQ QHRK MILV MILF HY FYW",
    ".": "CSA ATV SAG STNK STPA SGND SNDEQK NDEQHK NEQHRK FVLIM HFY",
}


def _row(line: bytes) -> tuple[bytes, bytes] | None:
    shows_conservation = not line.strip(b" \t*:.\n")
    return None if shows_conservation else name_and_row(_RESIDUE_COUNT.sub(b"", line))


def _parse(lines: list[Line]) -> RawSample:
    opening, *body = lines
    return RawSample(interleaved(body, _row), calibration=calibration_in(opening.text))


def split(stream: TextStream) -> Iterator[RawSample]:
    return split_blocks(stream, "Clustal", OPENING, _parse)


@lru_cache(maxsize=1 << 12)
def _conservation_mark(letters: frozenset[str], is_protein: bool) -> str:
    if len(letters) == 1 and "-" not in letters:
        return "*"
    within = (mark for mark, groups in _GROUPS.items() if any(map(letters.issubset, groups.split())))
    return next(within, " ") if is_protein else " "


def _conservation(rows: Rows) -> str:
    """Return the line under each block, without which HMMER refuses the file."""
    is_protein = alphabet_of(rows.sequences, rows.alphabet).is_protein
    columns = zip(*(text.upper() for text in rows.texts), strict=True)
    return "".join(_conservation_mark(frozenset(column), is_protein) for column in columns)


def format_rows(rows: Rows) -> str:
    names = [*one_word_names(rows), ""]
    texts = [*rows.texts, _conservation(rows)]
    blocks = (
        labelled(names, [text[start : start + _BLOCK_WIDTH] for text in texts], _NAME_WIDTH)
        for start in range(0, max(rows.width, 1), _BLOCK_WIDTH)
    )
    return f"CLUSTAL multiple sequence alignment by pywa{rows.note(' {}')}\n\n\n" + "\n".join(blocks)
