"""Trimming, masking and weighting an alignment by its confidence."""

import numpy as np
from numpy.typing import NDArray

# A value that the tables print as the threshold passes it.
_MARGIN = 1e-10
_MOST_WEIGHT = 10


def by_codon(values: NDArray[np.float64], codons: bool) -> NDArray[np.float64]:
    """Return the values, or with `codons` the least of each three in place of all three."""
    return np.repeat(values.reshape(-1, 3).min(axis=1), 3) if codons else values


def passing(values: NDArray[np.float64], threshold: float | NDArray[np.float64], codons: bool) -> NDArray[np.bool_]:
    return by_codon(values, codons) >= threshold - _MARGIN


def column_weights(confidence: NDArray[np.float64], codons: bool) -> NDArray[np.int64]:
    """Return whole numbers from 1 to 10, since tree programs take neither fractions nor 0."""
    return np.rint(by_codon(confidence, codons) * _MOST_WEIGHT).astype(np.int64).clip(1, _MOST_WEIGHT)


def weighted_letters(letters: NDArray[np.uint8], weights: NDArray[np.int64], codons: bool) -> NDArray[np.uint8]:
    """Return the letters with each column, or each whole codon, repeated as often as its weight."""
    step = 3 if codons else 1
    units = np.arange(len(weights)).reshape(-1, step)
    return letters[:, np.repeat(units, weights[::step], axis=0).ravel()]


def masked_letters(
    letters: NDArray[np.uint8], residues: NDArray[np.float64], threshold: float, codons: bool, mask: str
) -> NDArray[np.uint8]:
    """Return the letters with `mask` in place of each residue whose confidence, in `residues`, does not pass."""
    occupied = letters != ord("-")
    confidence = np.ones(letters.shape)
    confidence[occupied] = residues
    kept = passing(confidence.ravel(), threshold, codons).reshape(letters.shape)
    return np.where(kept | ~occupied, letters, np.uint8(ord(mask)))
