"""The base pairs of a family: each sequence folded alone, and again with the votes of the others."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import RNA
from pywa.pairs.engine import Matches
from pywa.pairs.library import Library, symmetric_matrix
from pywa.pairs.library_kernels import Sparse
from pywa.pairs.pairing import encoded
from pywa.pairs.rna import stem_kernels as kernels
from pywa.pairs.rna.folding import Prior, base_pairs, flat_prior
from pywa.resources import thread_map
from pywa.sequences import Sequences

# In the second folding, a pair's weight is multiplied by sqrt((its share of the votes + _LEAST_VOTE) / _FAIR_VOTE).
_LEAST_VOTE = 0.004
_FAIR_VOTE = 0.15
# Less support for a match is dropped. A residue's support sums to 1 at most, so this also bounds the list.
_LEAST_SUPPORT = 0.004
# The span of a short hairpin's pairs.
_SHORT_SPAN = 12


@dataclass(frozen=True, eq=False)
class Stems:
    """A family's base pairs. `pairing` has their probabilities, with the sequences numbered end to end."""

    sequences: Sequences
    pairing: Sparse

    @classmethod
    def folded(cls, sequences: Sequences, threads: int | None, priors: list[Prior] | None = None) -> "Stems":
        codes = encoded(sequences, RNA)
        offsets = sequences.offsets.tolist()

        def numbered(row: int) -> Matches:
            pairs = base_pairs(codes[row], priors[row] if priors else flat_prior)
            return Matches(pairs.rows + offsets[row], pairs.columns + offsets[row], pairs.values)

        return cls(sequences, symmetric_matrix(offsets[-1], thread_map(numbered, range(len(codes)), threads)))

    def voted(self, library: Library, weights: NDArray[np.float64], threads: int | None) -> "Stems":
        """Fold each sequence again, favouring the base pairs that the others have in the same place."""
        matches = library.reordered(np.arange(len(weights), dtype=np.int32)).matrix
        by_residue = weights.astype(np.float32)[library.sequence_of]
        voters = np.maximum(library.compared @ weights, 1e-9).tolist()

        def prior(row: int, start: int, shape: tuple[int, int]) -> NDArray[np.float32]:
            votes = np.zeros(shape, np.float32)
            kernels.vote_on_pairs(matches, self.pairing, by_residue, self.sequences.offsets[row] + start, votes)
            return np.sqrt((votes / voters[row] + _LEAST_VOTE) / _FAIR_VOTE)

        return self.folded(self.sequences, threads, [partial(prior, row) for row in range(len(weights))])

    def features(self) -> NDArray[np.float32]:
        """Return each residue's chance to open a pair and to close one, and each again times the pair's log span."""
        count = len(self.pairing.starts) - 1
        residue = np.repeat(np.arange(count), np.diff(self.pairing.starts))
        span = self.pairing.partners - residue
        ln_span = np.log(abs(span) / _SHORT_SPAN)
        opening = self.pairing.values * (span > 0)
        closing = self.pairing.values * (span < 0)
        sums = [
            np.bincount(residue, terms, count) for terms in (opening, closing, opening * ln_span, closing * ln_span)
        ]
        return np.stack(sums, axis=1, dtype=np.float32)

    def support(self, x: int, y: int, matches: Matches) -> Matches:
        """Return the chance that a residue of x and one of y both pair and that their partners match, sorted by row."""
        offsets = self.sequences.offsets
        x_length, y_length = self.sequences.lengths[[x, y]].tolist()
        room = x_length * min(y_length, int(1 / _LEAST_SUPPORT))
        found = Matches.room_for(room)
        totals, touched = np.zeros(y_length, np.float32), np.empty(y_length, np.int32)
        listed = kernels.support_matches(
            matches.by_rows(x_length), self.pairing, offsets[x], offsets[y], _LEAST_SUPPORT, totals, touched, *found
        )
        return found.at(np.arange(listed))
