"""Substitution models in the form that the kernels read."""

import functools

import numpy as np
from numpy.typing import NDArray

from pywa.jit import aligned_empty
from pywa.phylo.models import Model
from pywa.phylo.quick.codon_model import CODONS, CodonModel
from pywa.phylo.quick.partial_kernels import CLASSES, Spectra

SiteModel = Model | CodonModel
_LEAST_FREQUENCY = 1e-10


def letter_sets(model: SiteModel) -> NDArray[np.float64]:
    """For each code, 1 at the states that it may be. The last code is any state."""
    return model.alphabet.state_sets if isinstance(model, Model) else np.vstack([np.eye(CODONS), np.ones(CODONS)])


def _aligned(values: NDArray[np.float64]) -> NDArray[np.float32]:
    array = aligned_empty(values.size, np.float32)
    array[:] = values.ravel()
    return array


@functools.lru_cache(maxsize=4)
def _codon_spectra(model: CodonModel) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each class's eigenvalues and symmetric eigenvectors, at one substitution for each codon in unit time."""
    frequencies = model.frequencies
    leaving = model.exchangeabilities @ frequencies
    root = np.sqrt(frequencies)
    symmetric = model.exchangeabilities * np.outer(root, root)
    symmetric[:, np.arange(CODONS), np.arange(CODONS)] = -leaving
    values, vectors = np.linalg.eigh(symmetric / (leaving @ frequencies).mean())
    return np.minimum(values, 0), vectors


def spectra_of(model: SiteModel) -> Spectra:
    """The model must have four rate classes. Each letter's partial is scaled to a mean of 1, as all others are."""
    if isinstance(model, Model):
        frequencies = model.equilibrium
        rates = np.outer(model.category_rates, model.spectrum.values)
        right = np.broadcast_to(model.spectrum.right, (CLASSES, *model.spectrum.right.shape))
        left = np.broadcast_to(model.spectrum.left, right.shape)
    else:
        frequencies = model.frequencies
        rates, vectors = _codon_spectra(model)
        root = np.sqrt(np.maximum(frequencies, _LEAST_FREQUENCY))
        right = vectors * ((frequencies > 0) / root)[:, None]
        left = vectors.transpose(0, 2, 1) * root * (frequencies > 0)
    sets = letter_sets(model)
    letters = sets / np.maximum(sets @ frequencies, _LEAST_FREQUENCY)[:, None]
    size = CLASSES * len(frequencies)
    return Spectra(
        equilibrium=_aligned(np.repeat(frequencies / CLASSES, CLASSES)),
        rates=_aligned(rates.T),
        right=_aligned(right.T),
        left=_aligned(left.T),
        letters=_aligned(np.repeat(letters, CLASSES, axis=1)),
        matrix=aligned_empty(size * len(frequencies), np.float32),
        work=aligned_empty(2 * size, np.float32),
    )
