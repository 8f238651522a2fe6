"""Says what was made of each coding sequence."""

import logging
from collections.abc import Mapping
from typing import NamedTuple

from pywa.coding.codes import code_hint
from pywa.coding.genes import Gene, Starts
from pywa.sequences import list_names

log = logging.getLogger(__name__)

_MOST_PLACES = 5
_MOST_LINES = 10


class FrameFindings(NamedTuple):
    """`head` and `tail` count the coding region's bases outside whole codons, and `length` all of them. `shifts`
    and `stops` are bases of the whole sequence, counted from 1."""

    head: int
    shifts: list[int]
    stops: list[int]
    tail: int
    flanks: tuple[int, int] = (0, 0)
    length: int = 0

    @classmethod
    def of(cls, gene: Gene, starts: Starts, flanks: tuple[int, int]) -> "FrameFindings":
        """`gene` is the coding region alone."""
        if not len(starts):
            return cls(head=0, shifts=[], stops=[], tail=len(gene), flanks=flanks, length=len(gene))
        ends = starts + 3
        return cls(
            head=int(starts[0]),
            shifts=(ends[:-1][ends[:-1] < starts[1:]] + flanks[0] + 1).tolist(),
            stops=(starts[gene.inner_stops[starts]] + flanks[0] + 1).tolist(),
            tail=len(gene) - int(ends[-1]),
            flanks=flanks,
            length=len(gene),
        )

    @property
    def faults(self) -> str:
        first_codon = self.flanks[0] + self.head + 1
        parts = [
            self.head and f"it starts out of frame, with its first whole codon at base {first_codon}",
            self.shifts and _at("frameshift", self.shifts),
            self.stops and _at("stop codon", self.stops),
            self.tail and f"the last codon is partial ({self.tail} of 3 bases)",
        ]
        return "; ".join(str(part) for part in parts if part)

    @property
    def text(self) -> str:
        before, after = self.flanks
        if not before and not after:
            return self.faults
        region = f"the coding region is bases {before + 1} to {before + self.length}"
        flanks = f"{region}, with flanks of {before} bases before it and {after} after it"
        return f"{flanks}; {self.faults}" if self.faults else flanks


def _at(what: str, places: list[int]) -> str:
    if len(places) == 1:
        return f"a {what} at base {places[0]}"
    more = f" and {len(places) - _MOST_PLACES} more" if len(places) > _MOST_PLACES else ""
    return f"{what}s at bases {', '.join(map(str, places[:_MOST_PLACES]))}{more}"


def say(findings: Mapping[str, FrameFindings], code: int | None) -> None:
    """Warn of each sequence's faults. Past `_MOST_LINES`, frameshifts and stops come first and the rest are counted."""
    if flanked := [name for name, found in findings.items() if any(found.flanks)]:
        before, after = map(max, zip(*(found.flanks for found in findings.values()), strict=True))
        log.warning(
            "%d of %d sequences (%s) have flanks, such as UTRs, of up to %d bases before the coding region and %d "
            "after it. These stay beside the codon columns, unaligned and with confidence 0",
            *(len(flanked), len(findings), list_names(flanked, most=3), before, after),
        )
    noted = {name: found for name, found in findings.items() if found.faults}
    shown = list(noted)
    if len(noted) > _MOST_LINES:
        shown = [name for name, found in noted.items() if found.shifts or found.stops][:_MOST_LINES]
    for name in shown:
        log.warning("%r: %s", name, noted[name].faults)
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
    if len(findings) == 2 and any(len(found.shifts) > 1 and not found.stops for found in noted.values()):
        log.warning("of two sequences, either may be the one with frameshifts that cancel")
    if code:
        log.warning("%s", code_hint(code))
