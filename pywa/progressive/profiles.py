"""The fast progressive aligner, for aligning one family again and again under other scores."""

import numpy as np
from numpy.typing import NDArray

from pywa.jit import aligned_empty
from pywa.pairs.pairing import residue_places
from pywa.progressive import profile_kernels as kernels
from pywa.progressive.merging import merge_schedule
from pywa.progressive.scoring import Scoring
from pywa.resources import require_memory
from pywa.sequences import Sequences
from pywa.trees.clustering import Joins, sequence_weights

# A profile needs its two ends, and room for the vectors that run over its last column.
_SPARE_VECTORS = 4


class ProfileAligner:
    """Holds the scratch that its alignments share, so each thread needs its own. `tree` also sets the weights."""

    def __init__(self, sequences: Sequences, scoring: Scoring, tree: Joins) -> None:
        self._residues = scoring.residues(sequences, sequence_weights(tree))
        self.follow(tree)
        self._unaligned = residue_places(sequences)
        self._codes = scoring.alphabet.unknown + 1
        self._make_room(int(sequences.lengths.max()) * 3 // 2)  # a guess at the alignment's width

    def follow(self, tree: Joins) -> None:
        """Join in this tree's order from now on. The sequence weights stay."""
        self._order, self._merges = merge_schedule(tree.children)

    def _make_room(self, width: int) -> None:
        require_memory(
            width**2, f"aligning profiles of {width:,} columns", "For long sequences, use 'pywa run' or align-fsa."
        )
        width = (width // kernels.LANES + _SPARE_VECTORS) * kernels.LANES

        def table(rows: int) -> NDArray[np.float32]:
            return aligned_empty((rows, width), np.float32, zeroed=True)

        def profile() -> kernels.Profile:
            return kernels.Profile(
                letters=table(self._codes), patterns=table(kernels.PATTERN_ROWS), from_end=np.empty(width, np.int32)
            )

        opened, extended, origins = table(3)
        work = kernels.RowScratch(
            cells=table(kernels.STATES),
            below=table(kernels.STATES),
            letter_scores=table(self._codes),
            opened=opened,
            extended=extended,
            origins=origins,
        )
        self._width = width
        self._scratch = profile(), profile(), work, np.empty(width**2, np.uint8)

    def align(self, scoring: Scoring) -> NDArray[np.int32]:
        """The column of each residue. Only the matrix and the two gap costs may differ from the first scoring."""
        costs = kernels.Costs(scoring.by_code.astype(np.float32), scoring.gap_open, scoring.gap_extend)
        while True:
            columns = self._unaligned.copy()
            if kernels.align_profiles(self._residues, costs, self._order, self._merges, columns, *self._scratch):
                return columns
            self._make_room(2 * self._width)
