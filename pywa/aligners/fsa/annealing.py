"""Sequence annealing (Schwartz and Pachter 2007, as FSA does it) on a library, and the reliability of its result."""

import numpy as np
from numpy.typing import NDArray

from pywa.aligners.fsa import annealing_kernels as kernels
from pywa.aligners.fsa import reliability_kernels as sums
from pywa.alignment import Alignment
from pywa.pairs.library import Library
from pywa.progressive.clustering import upgma
from pywa.progressive.merging import Merger
from pywa.samples import word_count

MEASURES = ("accuracy", "sensitivity", "specificity", "certainty", "consistency")
_LEAST_GAP = 1e-4


def evidence_of(library: Library, with_gaps: bool = True) -> kernels.MatchesAndGaps:
    slots = np.where(library.compared, np.cumsum(library.compared, axis=1) - 1, -1).astype(np.int32)
    starts = np.append(0, np.cumsum(library.compared.sum(axis=1)[library.sequence_of]))
    gaps = np.ones(starts[-1] if with_gaps else 0, np.float32)
    evidence = kernels.MatchesAndGaps(library.matrix, library.sequence_of, gaps, starts, slots)
    if with_gaps:
        sums.subtract_matches(evidence)
        np.maximum(gaps, _LEAST_GAP, out=gaps)
    return evidence


def _rough_ranks(library: Library) -> NDArray[np.float64]:
    """Any valid order would do. One from a quick alignment keeps each merge's search short."""
    merger, count = Merger(library), len(library.sequences)
    merger.align(upgma(1 - library.compared + np.zeros((count, count))).children)
    return np.argsort(np.argsort(merger.columns, kind="stable")).astype(float)


class Annealer:
    """Starts with every residue in a column of its own. Without gap probabilities, a pair's value is its weight."""

    def __init__(self, library: Library, gap_factor: float, with_gaps: bool = True) -> None:
        self._sequences, self._gap_factor = library.sequences, gap_factor
        self.evidence, owner = evidence_of(library, with_gaps), library.sequence_of
        size = len(owner)
        rows = np.zeros((size, word_count(len(library.sequences))), np.uint64)
        rows[np.arange(size), owner >> 6] = np.uint64(1) << (owner & 63).astype(np.uint64)
        self._poset = kernels.Poset(
            column_of=np.arange(size, dtype=np.int32),
            first=np.arange(size, dtype=np.int32),
            following=np.full(size, -1, np.int32),
            size=np.ones(size, np.int32),
            rows=rows,
            ranks=_rough_ranks(library),
            free=np.empty(size, np.int32),
            seen=np.zeros(size, np.int32),
            found=np.empty(2 * size + 2, np.int32),
            pool=np.empty(size + 2),
            keys=np.empty(size),
            counters=np.zeros(4, np.int64),
        )
        room = len(library.matrix.partners) // 2 + 1
        left, right, weights = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.float32)
        count = sums.list_edges(self.evidence, gap_factor, left, right, weights)
        order = np.argsort(-weights[:count], kind="stable")
        tried = np.full((1 << min(max(size, 1).bit_length() + 1, 22), 3), -1, np.int32)
        self._queue = kernels.Queue(
            left[order], right[order], weights[order], np.empty(count), np.empty(count, np.int32), tried
        )

    @property
    def column_of(self) -> NDArray[np.int32]:
        return self._poset.column_of

    def anneal(self, most_merges: int = 1 << 62) -> int:
        return kernels.anneal(self.evidence, self._poset, self._queue, self._gap_factor, most_merges)

    def refine(self) -> int:
        """One round of moving single residues; returns how many moved. The objective never falls."""
        ranks = self._poset.ranks
        ranks[np.argsort(ranks, kind="stable")] = np.arange(len(ranks))
        return kernels.refine(
            self.evidence, self._poset, self._gap_factor, np.zeros(len(ranks)), np.zeros(1, np.uint64)
        )

    def alignment(self) -> Alignment:
        waiting, ready, places = np.zeros((3, len(self.column_of)), np.int32)
        kernels.linearize(self._poset, self.evidence.sequence_of, waiting, ready, places)
        return Alignment.from_columns(self._sequences, places[self.column_of])


def reliability(evidence: kernels.MatchesAndGaps, alignment: Alignment) -> tuple[dict[str, NDArray[np.float64]], ...]:
    """The five measures for each residue, and for each column. docs/aligners.md has their formulas."""
    columns = alignment.columns
    starts, members = np.append(0, np.cumsum(np.bincount(columns))), np.argsort(columns, kind="stable").astype(np.int32)
    totals = np.zeros((len(columns), 7))
    sums.tally_residues(evidence, columns, starts, members, np.empty((3, len(alignment.sequences)), np.float32), totals)

    def measures(of: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        parts = of[sums.STATED], of[sums.PAIRED], of[sums.PAIRED], of[sums.STATED], of[sums.STATED]
        wholes = of[sums.COMPARED], of[sums.POSSIBLE], of[sums.PAIRS], of[sums.STATED] + of[sums.RIVAL], of[sums.BEST]
        ratios = (
            np.divide(part, whole, out=np.ones(len(part)), where=whole > 0)
            for part, whole in zip(parts, wholes, strict=True)
        )
        return {name: ratio.clip(0, 1) for name, ratio in zip(MEASURES, ratios, strict=True)}

    return measures(totals.T), measures(
        np.array([np.bincount(columns, total, alignment.width) for total in totals.T], float)
    )
