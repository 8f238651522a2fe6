"""Reticular alignment (Szabó et al. 2010): progressive, with a network of good alignments at each node."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pywa.aligners.reticular.networks import BLOCK_CELLS, UNITS, Joint, Reticulum, Slots, x_network
from pywa.alignment import Alignment
from pywa.alphabet import alphabet_of
from pywa.dag.builder import build_dag, merge_dags
from pywa.dag.graph import Dag, Pairs
from pywa.dag.sum_kernels import sum_paths
from pywa.errors import UsageError
from pywa.progress import track
from pywa.progressive.clustering import sequence_weights
from pywa.progressive.guide_trees import guide_tree
from pywa.progressive.scoring import Scoring, default_scoring
from pywa.resources import require_memory
from pywa.samples import pack_masks
from pywa.sequences import Sequences, as_sequences

DEFAULT_THRESHOLD = 100.0
# No column's Boltzmann weight may underflow.
_MOST_LN_RATIO = 300


@dataclass(frozen=True, eq=False)
class ReticularResult:
    """`score` is the weighted sum-of-pairs score of the alignment."""

    alignment: Alignment
    score: float
    _root: Joint | None = field(repr=False)

    def dag(self, temperature: float = 1) -> Dag:
        """The final network. An alignment weighs 2 to the power of its score in bits, over (sequences - 1) *
        temperature.
        """
        if not 0 < temperature < math.inf:
            raise UsageError("the temperature must be above 0.")
        if self._root is None or not self.alignment.width:
            return build_dag([self.alignment], pairs=True)
        sequences, network, (before, after, scores) = self.alignment.sequences, self._root.network, self._root.arcs
        scale = math.log(2) / (2 * UNITS * (len(sequences) - 1) * temperature)
        ln_weights = scores * min(scale, _MOST_LN_RATIO / (np.ptp(self._root.best_through) + 1))
        forward, backward = np.empty((2, len(network.source) + 2))
        sum_paths(before, after, ln_weights, False, forward)
        sum_paths(before, after, ln_weights, True, backward)
        flows = np.exp(forward[before] + ln_weights + backward[after] - forward[-1]).clip(1e-300)
        inner = (before > 0) & (after < len(forward) - 1)
        rows = np.argsort(network.rows)
        unsorted = Dag(
            sequences,
            1,
            1.0,
            network.positions[:, rows],
            network.source.astype(np.int32),
            network.target.astype(np.int32),
            pack_masks(network.occupied.T[rows]),
            np.bincount(after, flows)[1:-1].astype(float),
            Pairs(before[inner] - 1, after[inner] - 1, flows[inner]),
        )
        return merge_dags([unsorted])


def _require_room(sequences: Sequences, threshold: float) -> None:
    longest = float(sequences.lengths.max()) * 1.5
    slots = 2 * min(longest * (1 + threshold / 100), longest**2 * 3 ** min(len(sequences), 30))
    size = 40 * min(slots**2, max(BLOCK_CELLS, slots**1.5)) + 100 * slots * len(sequences) + 40 * len(sequences) ** 2
    require_memory(size, f"networks of about {slots / 2:,.0f} columns", "Lower -t.")


def reticulate(
    sequences: Sequences,
    scoring: Scoring,
    tree: str,
    threshold: float,
    simple: bool,
    weighted: bool,
    threads: int | None,
) -> ReticularResult:
    if len(sequences) == 1:
        return ReticularResult(Alignment(sequences, np.ones((1, len(sequences.letters)), bool)), 0, None)
    _require_room(sequences, threshold)
    joins = guide_tree(sequences, scoring.alphabet, tree, threads)
    residues = scoring.residues(sequences, sequence_weights(joins) if weighted else np.ones(len(sequences)))
    networks = {row: Reticulum.of_sequence(row, length) for row, length in enumerate(sequences.lengths.tolist())}
    for node, children in track(enumerate(joins.children.tolist(), len(sequences)), "networks", len(joins.children)):
        first, second = (Slots(networks.pop(child), residues, scoring.by_code, simple) for child in children)
        joint = x_network(first, second, scoring, threshold)
        networks[node] = joint.network
    occupied = joint.network.occupied[joint.best_path].T[np.argsort(joint.network.rows)]
    return ReticularResult(
        Alignment(sequences, occupied), float(joint.best_through.max()) / UNITS if occupied.size else 0, joint
    )


def align_reticular(
    sequences: Any,
    threshold: float = DEFAULT_THRESHOLD,
    *,
    tree: str = "upgma",
    matrix: str | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    indel_score: str = "pairwise",
    weights: bool = True,
    hydrophilic: bool = True,
    alphabet: str | None = None,
    threads: int | None = None,
) -> ReticularResult:
    """Each network may be `threshold` percent larger than its best alignment. `tree` is "upgma", "nj" or a path."""
    if not threshold >= 0 or not all(0 <= cost < 1e4 for cost in (gap_open or 0, gap_extend or 0)):
        raise UsageError("the threshold must be 0 or more, and the gap costs from 0 to 10000.")
    if indel_score not in ("pairwise", "simple"):
        raise UsageError(f"{indel_score!r} is not an indel score. Use pairwise or simple.")
    sequences = as_sequences(sequences)
    changes: dict[str, Any] = {
        "gap_open": gap_open,
        "gap_extend": gap_extend,
        "hydrophilic": None if hydrophilic else 1,
    }
    scoring = default_scoring(alphabet_of(sequences, alphabet), matrix)
    scoring = replace(scoring, **{name: value for name, value in changes.items() if value is not None})
    return reticulate(sequences, scoring, str(tree), threshold, indel_score == "simple", weights, threads)
