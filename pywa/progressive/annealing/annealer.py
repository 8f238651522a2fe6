"""Sequence annealing (Schwartz and Pachter 2007, as FSA does it) on a library."""

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.pairs.library import Library
from pywa.progressive.annealing import merge_kernels as kernels
from pywa.progressive.annealing.poset_kernels import Poset, linearize
from pywa.progressive.merging import Merger
from pywa.samples import word_count
from pywa.trees.clustering import upgma

_LEAST_GAP = 1e-4  # a weight divides by gap probabilities
_MOST_TRIED_BITS = 22
_NO_LIMIT = 1 << 62


def evidence_of(library: Library, with_gaps: bool = True) -> kernels.MatchesAndGaps:
    slots = np.where(library.compared, np.cumsum(library.compared, axis=1) - 1, -1).astype(np.int32)
    slot_counts = library.compared.sum(axis=1)
    starts = np.append(0, np.cumsum(slot_counts[library.sequence_of]))
    gaps = np.ones(starts[-1] if with_gaps else 0, np.float32)
    evidence = kernels.MatchesAndGaps(library.matrix, library.sequence_of, gaps, starts, slots)
    if with_gaps:
        kernels.subtract_matches(evidence)
        np.maximum(gaps, _LEAST_GAP, out=gaps)
    return evidence


def _rough_ranks(library: Library) -> NDArray[np.float64]:
    """Any valid order would do. One from a quick alignment keeps each merge's search short."""
    merger = Merger(library)
    merger.align(upgma(np.where(library.compared, 0.0, 1.0)).children)
    return np.argsort(np.argsort(merger.columns, kind="stable")).astype(float)


def _unaligned(library: Library) -> Poset:
    """Residue r is alone in column r."""
    size = len(library.sequence_of)
    words, bits = np.divmod(library.sequence_of, 64)
    rows = np.zeros((size, word_count(len(library.sequences))), np.uint64)
    rows[np.arange(size), words] = np.uint64(1) << bits.astype(np.uint64)
    return Poset(
        column_of=np.arange(size, dtype=np.int32),
        first=np.arange(size, dtype=np.int32),
        following=np.full(size, -1, np.int32),
        size=np.ones(size, np.int32),
        rows=rows,
        ranks=_rough_ranks(library),
        free=np.empty(size, np.int32),
        free_count=np.zeros(1, np.int64),
        searches=np.zeros(1, np.int64),
        seen=np.zeros(size, np.int32),
        found=np.empty(2 * size + 2, np.int32),  # with the ballast for sorting the pool
        found_ranks=np.empty(size),
        pool=np.empty(size + 2),
    )


def _queue(evidence: kernels.MatchesAndGaps, gap_factor: float) -> kernels.Queue:
    room = len(evidence.matrix.partners) // 2 + 1  # the matrix has each pair both ways
    left = np.empty(room, np.int32)
    right = np.empty(room, np.int32)
    weights = np.empty(room, np.float32)
    count = kernels.list_edges(evidence, gap_factor, left, right, weights)
    order = np.argsort(-weights[:count], kind="stable")
    tried_bits = min(max(len(evidence.sequence_of), 1).bit_length() + 1, _MOST_TRIED_BITS)
    return kernels.Queue(
        left=left[order],
        right=right[order],
        weights=weights[order],
        next_edge=np.zeros(1, np.int64),
        heap_weights=np.empty(count),
        heap_edges=np.empty(count, np.int32),
        heap_size=np.zeros(1, np.int64),
        tried=np.full((1 << tried_bits, kernels.TRIED_FIELDS), -1, np.int32),
    )


class Annealer:
    """Starts with every residue in a column of its own. Without gap probabilities, a pair's value is its weight."""

    def __init__(self, library: Library, gap_factor: float, with_gaps: bool = True) -> None:
        self.evidence = evidence_of(library, with_gaps)
        self._sequences = library.sequences
        self._gap_factor = gap_factor
        self._poset = _unaligned(library)
        self._queue = _queue(self.evidence, gap_factor)

    @property
    def column_of(self) -> NDArray[np.int32]:
        """For each residue, a number that it shares with those aligned to it. The numbers are in no order."""
        return self._poset.column_of

    def anneal(self, most_merges: int = _NO_LIMIT) -> int:
        """Go on merging columns; returns how many merges it made."""
        return kernels.anneal(self.evidence, self._poset, self._queue, self._gap_factor, most_merges)

    def refine(self) -> int:
        """One round of moving single residues; returns how many moved. The objective never falls."""
        ranks = self._poset.ranks
        ranks[np.argsort(ranks, kind="stable")] = np.arange(len(ranks))  # makes room between them again
        sums = np.zeros(len(ranks))
        random = np.zeros(1, np.uint64)
        return kernels.refine(self.evidence, self._poset, self._gap_factor, sums, random)

    def alignment(self) -> Alignment:
        waiting, ready, places = np.zeros((3, len(self.column_of)), np.int32)
        linearize(self._poset, self.evidence.sequence_of, waiting, ready, places)
        return Alignment.from_columns(self._sequences, places[self.column_of])
