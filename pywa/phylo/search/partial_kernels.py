"""Felsenstein's pruning on vectors, under a mixture of four classes of site.

A partial likelihood has an entry for each state and class, at `CLASSES * state + class`, and fills whole vectors.
Partials are scaled so that their mean at equilibrium is 1. Then the dot product of two, weighted by the equilibrium, is
the likelihood of their joined column over the product of the two apart.

A tree is a set of arcs. Arc `3 * node + slot` leaves that node, `opposite[arc]` comes back along the same branch, and
a leaf has only slot 0. Leaves are numbered first.
"""

import math
from typing import NamedTuple

import numpy as np

from pywa.jit import Floats, device
from pywa.jit.simd import fma, lane_sum, load, load_quad, maximum, splat, store

CLASSES = 4
LANES = 16
# No entry falls below this, so the product of three stays clear of the slow subnormal numbers.
FLOOR = 1e-11


class Spectra(NamedTuple):
    """Each class's rate matrix is `right @ diag(rates) @ left`. A matrix is a partial for each state that it reads.

    `equilibrium` sums to 1 over states and classes. `letters` has the partial of each code at a leaf. `matrix` and
    `work` are scratch: one matrix and two partials.
    """

    equilibrium: Floats
    rates: Floats
    right: Floats
    left: Floats
    letters: Floats
    matrix: Floats
    work: Floats


@device
def next_arc(arc: int) -> int:
    """Return the next of the three arcs that leave the same node."""
    return arc - 2 if arc % 3 == 2 else arc + 1


@device
def transform(matrix: Floats, size: int, source: Floats, start: int, target: Floats, place: int) -> None:
    """target[s, class] = Σ_k matrix[k][s, class] source[k, class], for the partials at `start` and `place`."""
    for lane in range(0, size, LANES):
        first = second = third = fourth = splat(np.float32(0))
        entry = lane
        for quad in range(start, start + size, LANES):
            first = fma(load(matrix, entry), load_quad(source, quad), first)
            second = fma(load(matrix, entry + size), load_quad(source, quad + CLASSES), second)
            third = fma(load(matrix, entry + 2 * size), load_quad(source, quad + 2 * CLASSES), third)
            fourth = fma(load(matrix, entry + 3 * size), load_quad(source, quad + 3 * CLASSES), fourth)
            entry += 4 * size
        store(target, place + lane, (first + second) + (third + fourth))


@device
def set_length(spectra: Spectra, length: float, matrix: Floats) -> None:
    """Make `matrix` the transition probabilities P(t) = I + right diag(exp(rates t) - 1) left.

    Leaving the identity out of the product keeps the small entries of a short branch accurate.
    """
    size = len(spectra.rates)
    work = spectra.work
    for entry in range(size):
        work[size + entry] = math.expm1(spectra.rates[entry] * length)
    for state in range(size // CLASSES):
        row = state * size
        for lane in range(0, size, LANES):
            store(work, lane, load(work, size + lane) * load(spectra.left, row + lane))
        transform(spectra.right, size, work, 0, matrix, row)
        for entry in range(CLASSES):
            matrix[row + CLASSES * state + entry] += np.float32(1)
        for lane in range(row, row + size, LANES):
            store(matrix, lane, maximum(load(matrix, lane), splat(np.float32(FLOOR))))


@device
def send_letters(spectra: Spectra, length: float, partials: Floats, place: int) -> None:
    """Store, from `place` on, the partial likelihood of each letter code at the far end of a leaf's branch."""
    size = len(spectra.rates)
    set_length(spectra, length, spectra.matrix)
    for start in range(0, len(spectra.letters), size):
        transform(spectra.matrix, size, spectra.letters, start, partials, place + start)


@device
def multiply(spectra: Spectra, partials: Floats, first: int, second: int, target: Floats, place: int) -> float:
    """Store the product of two partial likelihoods, scaled to a mean of 1, and return the mean that it had."""
    size = len(spectra.rates)
    total = splat(np.float32(0))
    for lane in range(0, size, LANES):
        product = load(partials, first + lane) * load(partials, second + lane)
        total = fma(product, load(spectra.equilibrium, lane), total)
    mean = lane_sum(total)
    scale = splat(np.float32(1) / mean)
    for lane in range(0, size, LANES):
        product = load(partials, first + lane) * load(partials, second + lane)
        store(target, place + lane, maximum(product * scale, splat(np.float32(FLOOR))))
    return mean
