"""What `add-sequences` says of the added rows."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from pywa.confidence.assessment import Assessment, residue_rows
from pywa.placement.addition import Addition
from pywa.placement.rows import LeftOut, left_out_runs
from pywa.screening.screen import Screening
from pywa.sequences import list_names

log = logging.getLogger(__name__)

RESIDUE_HEADER = Assessment.RESIDUE_HEADER
SEQUENCE_HEADER = ("sequence", "flag", "note", "length", "mean_confidence", "left_out")
LEFT_OUT_HEADER = LeftOut._fields


def residue_table(addition: Addition) -> Iterator[tuple[Any, ...]]:
    """Yield a line for each residue. One that is left out has the column 0."""
    for part in addition.parts(judged=True):
        yield from residue_rows(part.sequences, part.columns, part.confidence)


def sequence_table(addition: Addition, screening: Screening) -> Iterator[tuple[Any, ...]]:
    frames = addition.new.reading.notes if addition.new.reading else {}
    for part in addition.parts(judged=True):
        lengths = part.sequences.lengths
        owner = np.repeat(np.arange(len(lengths)), lengths)
        means = np.bincount(owner, part.confidence, len(lengths)) / np.maximum(lengths, 1)
        left_out = np.bincount(owner[part.columns < 0], minlength=len(lengths))
        for row, name, *values in zip(
            part.rows, part.sequences.names, lengths.tolist(), means.round(3).tolist(), left_out.tolist(), strict=True
        ):
            yield name, *screening.remarks(row, frames.get(name)), *values


def left_out_table(addition: Addition) -> list[LeftOut]:
    return [run for part in addition.parts(judged=False) for run in left_out_runs(part)]


def report_left_out(runs: list[LeftOut], table: str | None) -> None:
    if not runs:
        log.info("every residue has a column")
        return
    names = dict.fromkeys(run.sequence for run in runs)
    where = f"{table} lists them" if table else "--left-out lists them"
    residues = sum(len(run.residues) for run in runs)
    log.warning("%s residues of %s have no column, and are left out. %s.", f"{residues:,}", list_names(names), where)
