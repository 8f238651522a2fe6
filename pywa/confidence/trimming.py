"""Trimming, masking and weighting an alignment by its confidence."""

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment, rows_of
from pywa.errors import InputError

# A value that the tables print as the threshold passes it.
_MARGIN = 1e-10
_MOST_WEIGHT = 10


def require_whole_codons(alignment: Alignment, label: str) -> None:
    padded = np.pad(alignment.occupied, ((0, 0), (0, -alignment.width % 3)))
    codons = padded.reshape(len(alignment), -1, 3)
    broken = np.argwhere(codons.any(axis=2) != codons.all(axis=2))
    if len(broken):
        row, codon = broken[0].tolist()
        raise InputError(
            f"{label}: sequence {alignment.sequences.names[row]!r} has a broken codon in columns {3 * codon + 1} to "
            f"{3 * codon + 3}. Give an alignment that keeps the frame, or leave out --codons."
        )


def by_codon(values: NDArray[np.float64], codons: bool) -> NDArray[np.float64]:
    """With `codons`, each three values become their least."""
    return np.repeat(values.reshape(-1, 3).min(axis=1), 3) if codons else values


def passing(values: NDArray[np.float64], threshold: float, codons: bool) -> NDArray[np.bool_]:
    return by_codon(values, codons) >= threshold - _MARGIN


def column_weights(confidence: NDArray[np.float64], codons: bool) -> NDArray[np.int64]:
    """Whole numbers from 1 to 10, since tree programs take neither fractions nor 0."""
    return np.rint(by_codon(confidence, codons) * _MOST_WEIGHT).astype(np.int64).clip(1, _MOST_WEIGHT)


def weighted_rows(alignment: Alignment, weights: NDArray[np.int64], codons: bool) -> list[str]:
    """The rows with each column, or each whole codon, repeated as often as its weight."""
    step = 3 if codons else 1
    units = np.arange(alignment.width).reshape(-1, step)
    return rows_of(alignment.letters[:, np.repeat(units, weights[::step], axis=0).ravel()])


def masked_rows(alignment: Alignment, keep: NDArray[np.bool_], mask: str) -> list[str]:
    """The rows with `mask` in place of each residue that is not kept."""
    letters = alignment.letters
    letters[alignment.occupied] = np.where(keep, alignment.sequences.letters, ord(mask))
    return rows_of(letters)
