"""Sum-of-pairs scores with affine gaps, shared by reticular alignment and matrix sampling. Scores are in half bits."""

import os
from dataclasses import dataclass
from io import StringIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.errors import InputError, UsageError
from pywa.io.source import read_text
from pywa.progressive.profile_kernels import Residues
from pywa.sequences import Sequences

_HYDROPHILIC, _RUN = b"DEGKNQPRS", 5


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
        """An ambiguity code scores the mean of its letters."""
        sets = self.alphabet.state_sets / self.alphabet.state_sets.sum(axis=1, keepdims=True)
        return sets @ self.matrix @ sets.T + self.bonus

    def residues(self, sequences: Sequences, weights: NDArray[np.float64]) -> Residues:
        """Sequence s has a place before each residue and one after the last, from `offsets[s] + s`."""
        opens, extends = [], []
        for letters, weight in zip(sequences.residues, weights, strict=True):
            opening, extending = np.full((2, len(letters) + 1), weight)
            if self.alphabet.is_protein and len(letters) >= _RUN:
                is_hydrophilic = np.isin(np.frombuffer(letters.upper().encode(), np.uint8), list(_HYDROPHILIC))
                runs = np.convolve(is_hydrophilic, np.ones(_RUN), "valid") == _RUN
                opening[np.convolve(runs, np.ones(_RUN + 1)) > 0] *= self.hydrophilic
            opening[[0, -1]], extending[[0, -1]] = weight * self.end_open, weight * self.end_extend
            opens.append(opening)
            extends.append(extending)
        singles = (
            np.asarray(values, np.float32) for values in (weights, np.concatenate(opens), np.concatenate(extends))
        )
        return Residues(sequences.offsets, self.alphabet.encode(sequences.letters), *singles)


def pair_frequencies(alphabet: Alphabet) -> NDArray[np.float64]:
    """Of aligned letters, as a lower triangle in row order: BLOSUM62's, or 70% identity with transitions twice as
    common.
    """
    if alphabet.is_protein:
        return np.array((Path(__file__).parent / "data" / "blosum62.txt").read_text().split("\n", 1)[1].split(), float)
    same, transition, transversion = 0.175, 0.0375, 0.01875
    return np.array(
        [same, transversion, same, transition, transversion, same, transversion, transition, transversion, same]
    )


def half_bit_matrix(triangle: NDArray[np.float64], states: int) -> NDArray[np.float64]:
    joint = np.zeros((states, states))
    joint[np.tril_indices(states)] = triangle
    joint += np.tril(joint, -1).T
    return 2 * np.log2(joint * joint.sum() / np.outer(joint.sum(axis=0), joint.sum(axis=0)))


def substitution_matrix(name: str | None, alphabet: Alphabet) -> NDArray[np.float64]:
    """By default from `pair_frequencies`; or one of Biopython's by name, or a file in NCBI's layout."""
    if name is None:
        return half_bit_matrix(pair_frequencies(alphabet), len(alphabet.states))
    from Bio.Align import substitution_matrices

    if os.path.exists(name):
        text = "\n".join(line for line in read_text(name).upper().splitlines() if line.strip())
        try:
            table = substitution_matrices.read(StringIO(text))
        except (ValueError, AssertionError, IndexError, KeyError, UnboundLocalError):
            raise InputError(f"{name}: this is not a substitution matrix. Give one in NCBI's layout.") from None
    elif name.upper() in substitution_matrices.load():
        table = substitution_matrices.load(name.upper())
    else:
        raise UsageError(f"{name!r} is neither a file nor one of {', '.join(substitution_matrices.load())}")
    letters = [letter if letter in table.alphabet or letter != "T" else "U" for letter in alphabet.states]
    if table.ndim != 2 or not set(letters) <= set(table.alphabet) or ("E" in table.alphabet) != alphabet.is_protein:
        raise InputError(f"the matrix {name} is not for {alphabet.name} sequences. Choose another, or see --alphabet.")
    matrix = np.array([[table[row, column] for column in letters] for row in letters], float)
    if not np.all(abs(matrix) < 1e4):
        raise InputError(f"{name}: its scores must be numbers between -10000 and 10000. Mend the file.")
    return (matrix + matrix.T) / 2
