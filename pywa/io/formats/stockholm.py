"""Stockholm. `#=GS DE` lines hold the rest of each header, and a `#=GF CC` comment the calibration."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment, rows_of
from pywa.io.formats.blocks import Line, interleaved, labelled, name_and_row, one_word_names, split_blocks
from pywa.io.records import RawSample, Rows, calibration_in
from pywa.io.source import TextStream

OPENING = re.compile(rb"(?m)^[ \t]*# *STOCKHOLM")
_PP_CODES = np.frombuffer(b"0123456789*", np.uint8)


def _row(line: bytes) -> tuple[bytes, bytes] | None:
    return None if line.lstrip().startswith((b"#", b"//")) else name_and_row(line)


def _parse(lines: list[Line]) -> RawSample:
    records = interleaved(lines, _row)
    described = (re.match(rb"#=GS\s+(?P<name>\S+)\s+DE\s+(?P<text>.*\S)", line.text) for line in lines)
    descriptions = {match["name"]: match["text"] for match in described if match}
    for record in records:
        if record.header in descriptions:
            record.header += b" " + descriptions[record.header]
    comments = b"".join(line.text for line in lines if line.text.lstrip().startswith(b"#=GF"))
    return RawSample(records, calibration=calibration_in(comments))


def split(stream: TextStream) -> Iterator[RawSample]:
    return split_blocks(stream, "Stockholm", OPENING, _parse)


def _document(rows: Rows, names: Sequence[str], labels: Sequence[str], lines: Sequence[str]) -> str:
    sequences = rows.sequences
    notes = [rows.note("#=GF CC {}\n")]
    for label, name, header in zip(names, sequences.names, sequences.headers, strict=True):
        if description := header[len(name) :].strip():
            notes.append(f"#=GS {label} DE {description}\n")
    return f"# STOCKHOLM 1.0\n{''.join(notes)}{labelled(labels, lines)}//\n"


def format_rows(rows: Rows) -> str:
    names = one_word_names(rows)
    return _document(rows, names, names, rows.texts)


def _pp(probabilities: NDArray[np.float64]) -> NDArray[np.uint8]:
    """Return HMMER's code: the nearest tenth, with * from 0.95. The nudge keeps 0.35 from rounding down."""
    return _PP_CODES[(probabilities * 10 + 0.5 + 1e-9).astype(int).clip(0, 10)]


def stockholm_with_pp(alignment: Alignment, residues: NDArray[np.float64], columns: NDArray[np.float64]) -> str:
    """Return Stockholm with a line of posterior probabilities under each row, and one for the columns."""
    codes = np.full(alignment.occupied.shape, ord("."), np.uint8)
    codes[alignment.occupied] = _pp(residues)
    rows = Rows(alignment.sequences, alignment.rows)
    names = one_word_names(rows)
    labels = []
    lines = []
    for name, text, pp in zip(names, rows.texts, rows_of(codes), strict=True):
        labels += [name, f"#=GR {name} PP"]
        lines += [text, pp]
    return _document(rows, names, [*labels, "#=GC PP_cons"], [*lines, _pp(columns).tobytes().decode()])
