"""Reticular alignment (Szabó et al. 2010): progressive, with a network of good alignments at each node."""

import math
import os
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from pywa.aligners.reticular.boltzmann import boltzmann_dag
from pywa.aligners.reticular.networks import UNITS, Joint, Reticulum, Slots
from pywa.aligners.reticular.x_networks import BLOCK_CELLS, x_network
from pywa.alignment import Alignment
from pywa.alphabet import AlphabetName
from pywa.arguments import choice, flag, number, thread_count, wrong_type
from pywa.dag.builder import build_dag
from pywa.dag.graph import Dag
from pywa.duration import join_cells, warn_if_long
from pywa.errors import UsageError
from pywa.io.source import PathLike
from pywa.pairs.choice import model_alphabet
from pywa.progress import track
from pywa.progressive.guide_trees import guide_tree
from pywa.progressive.scoring import Scoring, default_scoring
from pywa.progressive.substitution import MOST_SCORE, MatrixLike
from pywa.resources import one_blas_thread, require_memory
from pywa.sequences import Sequences, SequencesLike, as_sequences
from pywa.trees.clustering import sequence_weights

IndelScore = Literal["pairwise", "simple"]

DEFAULT_THRESHOLD = 100.0
# Measured: the rate at a threshold of 0, and the threshold that halves it. A huge one only means "keep all".
_CELLS_PER_SECOND = 8e6
_DOUBLING_THRESHOLD = 200
_MOST_TIMED_THRESHOLD = 1000


@dataclass(frozen=True, eq=False)
class ReticularResult:
    """`score` is the weighted sum-of-pairs score of the alignment, in the matrix's units."""

    alignment: Alignment
    score: float
    _root: Joint | None = field(repr=False)

    def dag(self, temperature: float = 1) -> Dag:
        """Return the final network as a DAG, with pair marginals.

        An alignment weighs 2 to the power of its score in bits, over (sequences - 1) * `temperature`.
        """
        if not 0 < number(temperature, "temperature") < math.inf:
            raise UsageError("the temperature must be above 0.")
        if self._root is None or not self.alignment.width:
            return build_dag([self.alignment], pairs=True)
        return boltzmann_dag(self._root, self.alignment.sequences, temperature)


def _require_room(sequences: Sequences, threshold: float) -> None:
    count = len(sequences)
    width = float(sequences.lengths.max()) * 1.5  # a guess at the alignment's
    # Without a threshold, a few short sequences still have only so many columns.
    possible_columns = width**2 * 3 ** min(count, 30)
    columns = min(width * (1 + threshold / 100), possible_columns)
    slots = 2 * columns  # about one gap for each column
    cells = min(slots**2, max(BLOCK_CELLS, slots**1.5))
    table_bytes = 20 * cells
    network_bytes = 100 * slots * count
    distance_bytes = 40 * count**2
    require_memory(
        table_bytes + network_bytes + distance_bytes, f"networks of about {columns:,.0f} columns", "Lower -t."
    )


def _warn_if_long(sequences: Sequences, threshold: float) -> None:
    slowdown = 1 + min(threshold, _MOST_TIMED_THRESHOLD) / _DOUBLING_THRESHOLD
    seconds = join_cells(sequences) * slowdown / _CELLS_PER_SECOND
    warn_if_long(seconds, "the reticular alignment", "For long sequences, align-fsa is much faster.")


def reticulate(
    sequences: Sequences,
    scoring: Scoring,
    tree: str,
    threshold: float,
    *,
    simple: bool,
    weighted: bool,
    threads: int | None,
) -> ReticularResult:
    """Align as `align_reticular` does, under any scoring."""
    if len(sequences) == 1:
        return ReticularResult(Alignment(sequences, np.ones((1, len(sequences.letters)), bool)), score=0, _root=None)
    _require_room(sequences, threshold)
    _warn_if_long(sequences, threshold)
    joins = guide_tree(sequences, scoring.alphabet, tree, threads)
    residues = scoring.residues(sequences, sequence_weights(joins) if weighted else np.ones(len(sequences)))
    networks = {row: Reticulum.of_sequence(row, length) for row, length in enumerate(sequences.lengths.tolist())}
    for node, children in track(enumerate(joins.children.tolist(), len(sequences)), "networks", len(joins.children)):
        first, second = (Slots(networks.pop(child), residues, scoring.by_code, simple) for child in children)
        joint = x_network(first, second, scoring, threshold)
        networks[node] = joint.network
    occupied = joint.network.occupied[joint.best_path].T[np.argsort(joint.network.rows)]
    score = float(joint.best_through.max()) / UNITS if occupied.size else 0
    return ReticularResult(Alignment(sequences, occupied), score, joint)


def _gap_cost(given: float | None, name: str, default: float) -> float:
    cost = default if given is None else number(given, name)
    if not 0 <= cost < MOST_SCORE:
        raise UsageError(f"the gap costs must be from 0 to {MOST_SCORE}.")
    return cost


@one_blas_thread()
def align_reticular(
    sequences: SequencesLike,
    threshold: float = DEFAULT_THRESHOLD,
    *,
    tree: Literal["upgma", "nj"] | PathLike = "upgma",
    matrix: "MatrixLike | None" = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    indel_score: IndelScore = "pairwise",
    weights: bool = True,
    hydrophilic: bool = True,
    alphabet: AlphabetName | None = None,
    threads: int | None = None,
) -> ReticularResult:
    """Align progressively, keeping near-optimal alignments in play so that later sequences can choose among them.

    Parameters
    ----------
    sequences
        `Sequences`, a dictionary from header to letters, or Biopython records.
    threshold
        Each network may have this many percent more columns than its best alignment. 0 is plain progressive alignment.
    tree
        The guide tree: by UPGMA, by neighbour joining, or from a file of Newick.
    matrix
        One of Biopython's substitution matrices or its name, or a file in NCBI's layout. The default is BLOSUM62 in
        half bits, or for nucleotides one for 70% identity.
    gap_open, gap_extend
        The cost of a gap's first residue, and of each further one. The defaults suit the default matrix.
    indel_score
        "pairwise" counts the gaps of every pair of rows. "simple" ignores those that a network already has.
    weights
        Give close relatives less weight each, as ClustalW does.
    hydrophilic
        Make gaps cheaper in runs of hydrophilic amino acids.
    alphabet
        By default, told from the sequences.
    threads
        For the guide tree's distances. By default, the CPUs that the job may use.

    Examples
    --------
    >>> from Bio.Align import substitution_matrices
    >>> family = {"a": "MKWVCHEAGWHE", "b": "MKWVCHGWHE", "c": "MRWICHDAGWHE"}
    >>> result = align_reticular(family, matrix=substitution_matrices.load("PAM250"))
    >>> result.alignment.rows[1]
    'MKWVCH--GWHE'
    >>> pywa.count_paths(result.dag()) > 1
    True
    """
    if not number(threshold, "threshold") >= 0:
        raise UsageError("the threshold must be 0 or more.")
    if not isinstance(tree, str | os.PathLike):
        raise wrong_type("tree", tree, "'upgma', 'nj' or the path of a Newick file")
    sequences = as_sequences(sequences)
    default = default_scoring(model_alphabet(sequences, alphabet), matrix)
    scoring = replace(
        default,
        gap_open=_gap_cost(gap_open, "gap_open", default.gap_open),
        gap_extend=_gap_cost(gap_extend, "gap_extend", default.gap_extend),
        hydrophilic=default.hydrophilic if flag(hydrophilic, "hydrophilic") else 1,
    )
    return reticulate(
        sequences,
        scoring,
        os.fspath(tree),
        threshold,
        simple=choice(indel_score, get_args(IndelScore), "an indel score") == "simple",
        weighted=flag(weights, "weights"),
        threads=thread_count(threads),
    )
