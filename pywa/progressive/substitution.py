"""Substitution matrices: from pair frequencies, or the user's by name, as a file or from Biopython."""

import os
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.arguments import wrong_type
from pywa.errors import InputError, UsageError
from pywa.io.source import read_text

if TYPE_CHECKING:
    from Bio.Align.substitution_matrices import Array

MatrixLike: TypeAlias = "str | os.PathLike[str] | Array"

# Of any score or gap cost. Within it, sums over a family stay exact in the networks' whole numbers.
MOST_SCORE = 10_000


def pair_frequencies(alphabet: Alphabet) -> NDArray[np.float64]:
    """Of aligned letters, as a lower triangle in row order.

    They are BLOSUM62's, or for nucleotides 70% identity with transitions twice as common.
    """
    if alphabet.is_protein:
        _title, numbers = (Path(__file__).parent / "data" / "blosum62.txt").read_text().split("\n", 1)
        return np.array(numbers.split(), float)
    same = 0.175
    transition = 0.0375
    transversion = 0.01875
    rows = (
        [same],  # A
        [transversion, same],  # C
        [transition, transversion, same],  # G
        [transversion, transition, transversion, same],  # T
    )
    return np.concatenate(rows)


def half_bit_matrix(triangle: NDArray[np.float64], states: int) -> NDArray[np.float64]:
    """2 log2(p(a, b) / (p(a) p(b))), from pair counts or frequencies as a lower triangle in row order."""
    joint = np.zeros((states, states))
    joint[np.tril_indices(states)] = triangle
    joint += np.tril(joint, -1).T
    background = joint.sum(axis=0)
    return 2 * np.log2(joint * joint.sum() / np.outer(background, background))


def _load(name: str) -> "Array":
    """A file in NCBI's layout, or else one of Biopython's matrices."""
    from Bio.Align import substitution_matrices

    if os.path.exists(name):
        text = "\n".join(line for line in read_text(name).upper().splitlines() if line.strip())
        try:
            return substitution_matrices.read(StringIO(text))
        except (ValueError, AssertionError, IndexError, KeyError, UnboundLocalError):
            raise InputError(f"{name}: this is not a substitution matrix. Give one in NCBI's layout.") from None
    known = substitution_matrices.load()
    if name.upper() not in known:
        raise UsageError(f"{name!r} is neither a file nor one of {', '.join(known)}")
    return substitution_matrices.load(name.upper())


def _scores(table: "Array", alphabet: Alphabet, label: str) -> NDArray[np.float64]:
    """In the order of the alphabet's states, and made symmetric."""
    index_of = {str(letter).upper(): index for index, letter in enumerate(table.alphabet)}
    if "U" in index_of:
        index_of.setdefault("T", index_of["U"])
    # A protein matrix has A, C, G and T too, but no nucleotide code is E.
    is_for_proteins = "E" in index_of
    if table.ndim != 2 or is_for_proteins != alphabet.is_protein or not set(alphabet.states) <= set(index_of):
        raise InputError(f"{label} is not for {alphabet.name} sequences. Choose another, or see --alphabet.")
    order = [index_of[letter] for letter in alphabet.states]
    scores = np.asarray(table, float)[np.ix_(order, order)]
    if not np.all(abs(scores) < MOST_SCORE):
        raise InputError(f"{label}: its scores must be numbers between -{MOST_SCORE} and {MOST_SCORE}. Mend them.")
    return (scores + scores.T) / 2


def substitution_matrix(matrix: "MatrixLike | None", alphabet: Alphabet) -> NDArray[np.float64]:
    """The score of each two states. The default is from `pair_frequencies`."""
    if matrix is None:
        return half_bit_matrix(pair_frequencies(alphabet), len(alphabet.states))
    if isinstance(matrix, str | os.PathLike):
        name = os.fspath(matrix)
        return _scores(_load(name), alphabet, f"the matrix {name}")
    from Bio.Align.substitution_matrices import Array

    if not isinstance(matrix, Array):
        raise wrong_type("matrix", matrix, "a name such as 'PAM250', a path, or a Biopython substitution matrix")
    return _scores(matrix, alphabet, "the matrix")
