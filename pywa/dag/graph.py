"""The alignment DAG, stored as the dual of the paper's graph."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.arguments import instance
from pywa.codons import Flanks, flank_bases
from pywa.errors import InputError
from pywa.provenance import HasProvenance, Provenance
from pywa.samples import unpack_masks
from pywa.sequences import Sequences


class Pairs(NamedTuple):
    """The weight of each pair of consecutive columns, sorted by first and then second."""

    first: NDArray[np.int32]
    second: NDArray[np.int32]
    weights: NDArray[np.float64]


class Chain(NamedTuple):
    """A Markov chain from node 0 to the last node, whose arcs each emit a column. Arcs are sorted by source."""

    source: NDArray[np.int32]
    target: NDArray[np.int32]
    column: NDArray[np.int32]
    probability: NDArray[np.float64]

    @property
    def node_count(self) -> int:
        return int(self.target.max(initial=0)) + 1

    @property
    def first_arcs(self) -> NDArray[np.int64]:
        """The index of each node's first arc, and then the number of arcs."""
        return np.searchsorted(self.source, np.arange(self.node_count + 1))


def _chain(
    source: NDArray[np.int32], target: NDArray[np.int32], column: NDArray[np.int32], weights: NDArray[np.float64]
) -> Chain:
    """Return the Markov chain in which an arc's probability is its share of the weight that leaves its source."""
    return Chain(source, target, column, weights / np.bincount(source, weights)[source])


@dataclass(frozen=True, eq=False)
class Dag(HasProvenance):
    """Every alignment that the columns of some samples can be joined into.

    Nodes are equivalence classes: `positions[node]` counts the residues used of each sequence. Edges are
    columns. Both are sorted by their content alone, in topological order, so a tie that goes to the first edge
    does not depend on the order of samples or rows. The arrays are internal.

    Attributes
    ----------
    sequences
        What is aligned.
    sample_count
        The alignments that it was built from.
    column_count
        Their distinct columns.
    class_count
        The distinct points between columns, with the start and the end.
    """

    sequences: Sequences = field(repr=False)
    sample_count: int
    total_weight: float
    positions: NDArray[np.int32] = field(repr=False)
    source: NDArray[np.int32] = field(repr=False)
    target: NDArray[np.int32] = field(repr=False)
    masks: NDArray[np.uint64] = field(repr=False)
    weights: NDArray[np.float64] = field(repr=False)
    pairs: Pairs | None = field(default=None, repr=False)
    provenance: Provenance | None = None

    @cached_property
    def flanks(self) -> Flanks:
        """The bases before and after each coding region. Every sample has the same flank columns, at its two ends."""
        before, after = self.provenance.flank_columns if self.provenance else (0, 0)
        ends = self.masks[:before], self.masks[max(len(self.masks) - after, 0) :]
        return np.column_stack([unpack_masks(masks, len(self.sequences)).sum(axis=1) for masks in ends])

    def encoded(self, alphabet: Alphabet) -> NDArray[np.uint8]:
        """Return the residues' codes for a substitution model. Flanks are not aligned, so they are missing data."""
        codes = alphabet.encode(self.sequences.letters)
        codes[flank_bases(self.sequences, self.flanks)] = alphabet.unknown
        return codes

    @property
    def column_count(self) -> int:
        return len(self.source)

    @property
    def class_count(self) -> int:
        return len(self.positions)

    @cached_property
    def mean_field(self) -> Chain:
        """The Markov chain in which a column depends only on the class before it (equation 8)."""
        return _chain(self.source, self.target, np.arange(self.column_count, dtype=np.int32), self.weights)

    def require_pairs(self, label: str = "the DAG") -> Pairs:
        if self.pairs is None:
            raise InputError(f"{label} has no pair marginals. Build it again with --pairs.")
        return self.pairs

    @cached_property
    def pair_chain(self) -> Chain:
        """The Markov chain in which a column depends on the column before it (equation 6).

        Node c + 1 is column c, and the last columns share one node.
        """
        pairs = self.require_pairs()
        opening = np.flatnonzero(self.source == 0).astype(np.int32)
        column = np.concatenate([opening, pairs.second])
        is_last = self.target[column] == self.class_count - 1
        return _chain(
            source=np.concatenate([np.zeros_like(opening), pairs.first + 1]),
            target=np.where(is_last, self.column_count + 1, column + 1).astype(np.int32),
            column=column,
            weights=np.concatenate([self.weights[opening], pairs.weights]),
        )

    def chain(self, pairs: bool) -> Chain:
        return self.pair_chain if pairs else self.mean_field

    def alignment_of(self, columns: NDArray[np.int32]) -> Alignment:
        return Alignment(self.sequences, unpack_masks(self.masks[columns], len(self.sequences)))


def as_dag(dag: object) -> Dag:
    return instance(dag, Dag, "dag", reader="read_dag")
