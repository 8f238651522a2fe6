"""Says what was made of each coding sequence."""

import logging
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pywa.coding.family import USUAL_CODES
from pywa.coding.genes import Gene, Starts, stop_codons
from pywa.sequences import list_names

log = logging.getLogger(__name__)

_MOST_PLACES = 5
_MOST_LINES = 10


class FrameFindings(NamedTuple):
    """`head` and `tail` count the bases outside whole codons. `shifts` and `stops` are first bases, counted from 1."""

    head: int
    shifts: list[int]
    stops: list[int]
    tail: int

    @classmethod
    def of(cls, gene: Gene, starts: Starts) -> "FrameFindings":
        if not len(starts):
            return cls(head=0, shifts=[], stops=[], tail=len(gene))
        ends = starts + 3
        return cls(
            head=int(starts[0]),
            shifts=(ends[:-1][ends[:-1] < starts[1:]] + 1).tolist(),
            stops=(starts[gene.inner_stops[starts]] + 1).tolist(),
            tail=len(gene) - int(ends[-1]),
        )

    @property
    def text(self) -> str:
        parts = [
            self.head and f"it starts out of frame, with its first whole codon at base {self.head + 1}",
            self.shifts and _at("frameshift", self.shifts),
            self.stops and _at("stop codon", self.stops),
            self.tail and f"the last codon is partial ({self.tail} of 3 bases)",
        ]
        return "; ".join(str(part) for part in parts if part)


def _at(what: str, places: list[int]) -> str:
    if len(places) == 1:
        return f"a {what} at base {places[0]}"
    more = f" and {len(places) - _MOST_PLACES} more" if len(places) > _MOST_PLACES else ""
    return f"{what}s at bases {', '.join(map(str, places[:_MOST_PLACES]))}{more}"


def better_code(genes: Sequence[Gene], frames: Sequence[Starts]) -> int | None:
    """A genetic code under which the inner stops are gone, if half of the genes or more have some."""
    inner = [gene.codons[starts[:-1]] for gene, starts in zip(genes, frames, strict=True)]

    def stopped(is_stop: np.ndarray) -> int:
        return sum(bool(is_stop[codons].any()) for codons in inner)

    now = stopped(genes[0].is_stop)
    if 2 * now < len(genes):
        return None
    return next((code for code in USUAL_CODES if 4 * stopped(stop_codons(code)) <= now), None)


def _code_hint(code: int) -> str:
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    same = [
        f"{number} ({table.names[0]})"
        for number, table in unambiguous_dna_by_id.items()
        if np.array_equal(stop_codons(number), stop_codons(code))
    ]
    return f"check --genetic-code: these stop codons are amino acids under code {' or '.join(same[:3])}"


def say(findings: Mapping[str, FrameFindings], code: int | None) -> None:
    """A line for each sequence. Past `_MOST_LINES`, frameshifts and stops come first and the rest are counted."""
    noted = {name: found for name, found in findings.items() if found.text}
    shown = list(noted)
    if len(noted) > _MOST_LINES:
        shown = [name for name, found in noted.items() if found.shifts or found.stops][:_MOST_LINES]
    for name in shown:
        log.warning("%r: %s", name, noted[name].text)
    kinds = {
        "head": "a start out of frame",
        "shifts": "frameshifts",
        "stops": "stop codons inside",
        "tail": "a partial last codon",
    }
    for field, kind in kinds.items():
        names = [name for name, found in noted.items() if getattr(found, field)]
        if not set(names) <= set(shown):
            log.warning("%s in %d of %d sequences: %s", kind, len(names), len(findings), list_names(names, most=3))
    if any(found.head or found.shifts or found.tail for found in noted.values()):
        log.warning("every base is kept, and gaps fill up each partial codon, so that the others stay in frame")
    if code:
        log.warning("%s", _code_hint(code))
