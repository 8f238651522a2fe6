"""Sum-of-pairs scores with affine gaps, shared by reticular alignment and matrix sampling. Scores are in half bits."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.progressive.profile_kernels import Residues
from pywa.progressive.substitution import MatrixLike, substitution_matrix
from pywa.sequences import Sequences

# training/gap_costs.py fits them.
GAP_COSTS = Path(__file__).parent / "data" / "gap-costs.json"
# ClustalW's rule: a run of five of these is likely a loop, where gaps are common.
_HYDROPHILIC = b"DEGKNQPRS"
_RUN = 5


@dataclass(frozen=True, eq=False)
class Scoring:
    """A gap of k residues costs `gap_open + (k - 1) * gap_extend` for each pair of rows.

    The two `end_` factors scale those at the ends of a sequence, and `hydrophilic` scales opening in a hydrophilic run.
    `bonus` is added to every pair of aligned residues.
    """

    alphabet: Alphabet
    matrix: NDArray[np.float64]
    gap_open: float
    gap_extend: float
    bonus: float
    end_open: float
    end_extend: float
    hydrophilic: float

    @property
    def by_code(self) -> NDArray[np.float64]:
        """The score of each two letter codes. An ambiguity code scores the mean of its letters."""
        shares = self.alphabet.state_sets / self.alphabet.state_sets.sum(axis=1, keepdims=True)
        return shares @ self.matrix @ shares.T + self.bonus

    def residues(self, sequences: Sequences, weights: NDArray[np.float64]) -> Residues:
        """The sequences as the kernels take them, with these weights."""
        opens = []
        extends = []
        ends = [0, -1]
        for letters, weight in zip(sequences.residues, weights, strict=True):
            opening = np.full(len(letters) + 1, weight)
            if self.alphabet.is_protein:
                opening[_in_hydrophilic_run(letters)] *= self.hydrophilic
            opening[ends] = weight * self.end_open
            opens.append(opening)
            extending = np.full(len(letters) + 1, weight)
            extending[ends] = weight * self.end_extend
            extends.append(extending)
        return Residues(
            offsets=sequences.offsets,
            codes=self.alphabet.encode(sequences.letters),
            weights=np.asarray(weights, np.float32),
            opens=np.concatenate(opens).astype(np.float32),
            extends=np.concatenate(extends).astype(np.float32),
        )


def _in_hydrophilic_run(letters: str) -> NDArray[np.bool_]:
    """For the place before each residue and the one after the last: whether it is inside a run, or at its edge."""
    if len(letters) < _RUN:
        return np.zeros(len(letters) + 1, bool)
    is_hydrophilic = np.isin(np.frombuffer(letters.upper().encode(), np.uint8), list(_HYDROPHILIC))
    starts_run = np.convolve(is_hydrophilic, np.ones(_RUN), "valid") == _RUN
    return np.convolve(starts_run, np.ones(_RUN + 1)) > 0


def default_scoring(alphabet: Alphabet, matrix: "MatrixLike | None" = None) -> Scoring:
    costs = json.loads(GAP_COSTS.read_text())[alphabet.plain.name]
    return Scoring(alphabet, substitution_matrix(matrix, alphabet), **costs)
