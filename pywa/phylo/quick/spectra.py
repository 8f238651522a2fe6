"""Substitution models in the form that the kernels read."""

import functools
from dataclasses import replace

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


def fits_the_kernels(model: SiteModel) -> bool:
    """Otherwise they use fewer gamma categories than it has."""
    return not isinstance(model, Model) or model.categories + len(model.invariant) <= CLASSES


def _rate_classes(model: Model) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The rate and the share of each class. Where the model has too few, its categories are split into equal parts."""
    room = CLASSES - len(model.invariant)
    if model.categories > room:
        model = replace(model, categories=room)
    category = np.arange(room) % model.categories
    shares = (1 - model.invariant_share) / model.categories / np.bincount(category)[category]
    invariant = np.maximum(model.invariant, _LEAST_FREQUENCY)
    return np.append(model.category_rates[category], 0 * invariant), np.append(shares, invariant)


def spectra_of(model: SiteModel) -> Spectra:
    """Each letter's partial is scaled to a mean of 1, as all others are."""
    if isinstance(model, Model):
        frequencies = model.equilibrium
        class_rates, shares = _rate_classes(model)
        rates = np.outer(class_rates, model.spectrum.values)
        # The kernels give the classes equal weight in products of two `left`s, so those carry the shares.
        balance = np.sqrt(CLASSES * shares)[:, None, None]
        right = model.spectrum.right / balance
        left = model.spectrum.left * balance
    else:
        shares = np.full(CLASSES, 1 / CLASSES)
        frequencies = model.frequencies
        rates, vectors = _codon_spectra(model)
        root = np.sqrt(np.maximum(frequencies, _LEAST_FREQUENCY))
        right = vectors * ((frequencies > 0) / root)[:, None]
        left = vectors.transpose(0, 2, 1) * root * (frequencies > 0)
    sets = letter_sets(model)
    letters = sets / np.maximum(sets @ frequencies, _LEAST_FREQUENCY)[:, None]
    size = CLASSES * len(frequencies)
    return Spectra(
        equilibrium=_aligned(np.outer(frequencies, shares)),
        rates=_aligned(rates.T),
        right=_aligned(right.T),
        left=_aligned(left.T),
        letters=_aligned(np.repeat(letters, CLASSES, axis=1)),
        matrix=aligned_empty(size * len(frequencies), np.float32),
        work=aligned_empty(2 * size, np.float32),
    )
