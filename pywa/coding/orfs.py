"""Finds the open reading frame (ORF) that a family shares, and lays each sequence against it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.coding.comparison import FramedGene, compare
from pywa.coding.genes import ATG, CODONS, Gene, amino_acid_codes, spread

_IS_KNOWN = np.array(["N" not in codon for codon in CODONS])

# The ORFs that are tried: so many of a row, if they have this share of its best one's weight.
_ORFS_OF_A_ROW, _LEAST_SHARE = 3, 0.5
# A relative that needs a frameshift or a stop to follow an ORF gives it this share of its score.
_BROKEN_SHARE = 0.5
_PANEL = 6
# The log odds that one more codon without a stop gives to coding sequence: ln(64 / 61).
_OPEN_CODON_ODDS = 0.048
# The share of changed codons that are synonymous: outside coding sequence, and at most inside it.
_SYNONYMOUS_BY_CHANCE, _MOST_SYNONYMOUS = 0.15, 0.8
# The ends of a protein change faster than the rest, so the evidence against coding sequence has a floor.
_LEAST_ODDS = -4.0


@dataclass(frozen=True, eq=False)
class Orf:
    """Sense codons of `gene`, from base `start` up to `end`. `weight` counts those that speak for it."""

    gene: Gene
    start: int
    end: int
    weight: float

    @cached_property
    def framed(self) -> FramedGene:
        gene = self.gene.cut(self.start, self.end)
        return FramedGene(gene, gene.in_frame(0))


def orfs_of(gene: Gene) -> list[Orf]:
    """Return the weightiest stretches without a stop. After a stop, the codons before an ATG count for half."""
    found = []
    for frame in range(3):
        codons = gene.codons[frame::3]
        stops = np.flatnonzero(gene.is_stop[codons])
        firsts, ends = np.append(0, stops + 1), np.append(stops, len(codons))
        known = np.append(0, np.cumsum(_IS_KNOWN[codons]))
        atgs = np.append(np.flatnonzero(codons == ATG), len(codons))
        opened = np.where(firsts > 0, np.minimum(atgs[np.searchsorted(atgs, firsts)], ends), 0)
        weights = known[ends] - (known[firsts] + known[opened]) / 2
        for best in np.argsort(-weights, kind="stable")[:_ORFS_OF_A_ROW].tolist():
            found.append(Orf(gene, frame + 3 * int(firsts[best]), frame + 3 * int(ends[best]), float(weights[best])))
    return sorted(found, key=lambda orf: -orf.weight)[:_ORFS_OF_A_ROW]


def _is_open(gene: Gene, places: NDArray[np.int64]) -> bool:
    """Return whether these codons lie in one frame, with no stop from the first to the last."""
    return not (np.diff(places) % 3).any() and not gene.inner_stops[places[0] : places[-1] : 3].any()


def shared_orf(genes: Sequence[Gene]) -> Orf:
    """Return the long ORF whose protein the family conserves best. A long UTR may have a longer one by chance."""
    ranked = sorted(map(orfs_of, genes), key=lambda orfs: -orfs[0].weight)
    # The longest ORF may be an accident, such as a lost stop, and most rows may be fragments.
    rows = dict.fromkeys(len(ranked) * quarter // 4 for quarter in range(3))
    candidates = [orf for row in rows for orf in ranked[row] if orf.weight >= _LEAST_SHARE * ranked[row][0].weight]
    panel = spread(genes, _PANEL)

    def conservation(orf: Orf) -> float:
        total = 0.0
        for gene in panel:
            found = compare(gene, orf.framed, between_frames=True, free_ends=True)
            if found.is_related:
                is_intact = _is_open(gene, np.flatnonzero(found.partners >= 0))
                total += found.score * (1 if is_intact else _BROKEN_SHARE)
        return total * orf.weight / max(orf.end - orf.start, 1)

    return max(candidates, key=conservation) if len(candidates) > 1 else candidates[0]


@dataclass(frozen=True, eq=False)
class Homolog:
    """A gene against an ORF. A site is a codon's number in the ORF, and may lie beyond either end of it.

    The codons that start at `places` in the gene are aligned with `sites`.
    """

    gene: Gene
    orf: Orf
    sites: NDArray[np.int64]
    places: NDArray[np.int64]

    @classmethod
    def of(cls, gene: Gene, orf: Orf) -> "Homolog | None":
        found = compare(gene, orf.framed, free_ends=True)
        if not found.is_related:
            return None
        places = np.flatnonzero(found.partners >= 0)
        return cls(gene, orf, found.partners[places].astype(np.int64), places)

    def within(self, first: int, end: int) -> "Homolog":
        """Return the alignment of these sites alone, unless it has none of them."""
        is_kept = (self.sites >= first) & (self.sites < end)
        return replace(self, sites=self.sites[is_kept], places=self.places[is_kept]) if is_kept.any() else self

    def places_of(self, sites: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return where the sites start in the gene. One that is not aligned is counted from its aligned neighbour."""
        near = np.searchsorted(self.sites, sites).clip(max=len(self.sites) - 1)
        return self.places[near] + 3 * (sites - self.sites[near])

    def place_of(self, site: int) -> int:
        return int(self.places_of(np.array(site)))

    def site_of(self, place: int) -> int:
        near = min(int(np.searchsorted(self.places, place)), len(self.places) - 1)
        return int(self.sites[near] + (place - self.places[near]) // 3)

    @cached_property
    def first_site(self) -> int:
        """The site of the gene's first whole codon."""
        return int(self.sites[0] - self.places[0] // 3)

    @cached_property
    def end_site(self) -> int:
        """The site after its last whole codon."""
        return self.site_of(len(self.gene))

    @cached_property
    def middle(self) -> int:
        """The place of the aligned codon in the middle."""
        return int(self.places[len(self.places) // 2])

    def changes(self, sites: NDArray[np.int64]) -> "Changes":
        """Return the codons at these sites that differ from those of the ORF's gene."""
        places, theirs = self.places_of(sites), self.orf.start + 3 * sites
        in_both = (np.minimum(places, theirs) >= 0) & (places < len(self.gene.codons))
        in_both &= theirs < len(self.orf.gene.codons)
        one, other = self.gene.codons[places[in_both]], self.orf.gene.codons[theirs[in_both]]
        differs = (one != other) & _IS_KNOWN[one] & _IS_KNOWN[other]
        is_synonymous = amino_acid_codes()[one] == amino_acid_codes()[other]
        keys = sites[in_both] * len(CODONS) + one
        return Changes(set(keys[differs & is_synonymous].tolist()), set(keys[differs & ~is_synonymous].tolist()))


class Changes(NamedTuple):
    """Each stands for a site and a codon, so that one that relatives share counts once."""

    synonymous: set[int]
    other: set[int]


def _counts(changes: Sequence[Changes]) -> tuple[int, int]:
    return len(set().union(*(one.synonymous for one in changes))), len(set().union(*(one.other for one in changes)))


def coding_odds(stretches: Mapping[Homolog, range]) -> float:
    """Return the log odds that some rows' sites, which have no stop, are coding: by their number, and by whether their
    changes are as often synonymous as in the rest of the gene."""
    rows = spread(list(stretches), 2 * _PANEL)
    found = [row.changes(np.array(stretches[row], np.int64)) for row in rows]
    # Where most amino acids differ, there is an indel or no homology, and the codons cannot be compared.
    alike = [one for row, one in zip(rows, found, strict=True) if 2 * len(one.other) <= len(stretches[row])]
    synonymous, other = _counts([row.changes(row.sites) for row in rows])
    share = min(max((synonymous + 1) / (synonymous + other + 2), _SYNONYMOUS_BY_CHANCE), _MOST_SYNONYMOUS)
    synonymous, other = _counts(alike)
    odds = synonymous * math.log(share / _SYNONYMOUS_BY_CHANCE)
    odds += other * math.log((1 - share) / (1 - _SYNONYMOUS_BY_CHANCE)) + _LEAST_ODDS * (1 - len(alike) / len(rows))
    return _OPEN_CODON_ODDS * fmean(map(len, stretches.values())) + max(odds, _LEAST_ODDS)
