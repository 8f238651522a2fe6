"""The cheap half of the posterior sampler: many noisy progressive alignments on one library.

The samples spread as the pair posteriors do, but they are not draws from a Bayesian posterior. docs/methods.md has the
design.
"""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.progress import track
from pywa.progressive.merge_kernels import Gain
from pywa.progressive.merging import Merger
from pywa.resources import thread_map
from pywa.samplers.posterior.evidence import Evidence
from pywa.samplers.posterior.packing_kernels import pack_columns
from pywa.samplers.posterior.recipes import Recipe
from pywa.trees.clustering import jittered, upgma

# The first samples are decoded without noise and refined, so that the DAG holds the best paths.
_DECODED = 4
_REFINEMENTS = 20
# The standard deviation of the noise on the log distances that make a sample's guide tree.
_TREE_NOISE = 0.3
# One random factor holds for this many cells along a diagonal.
_STRETCH = 20
# A power of two, as the kernel needs.
_NOISE_QUANTILES = 4096
# A language model's posteriors are sharper, and under little noise a large family's samples would hide its errors.
_FULL_NOISE_SEQUENCES, _FULL_NOISE_WITH_MODEL = 5, 40
_LEAST_NOISE_SHARE = 0.18
# The share of the rows up to which a column may be packed with its neighbours.
_NEARLY_EMPTY = 0.1


def noise_factors(gain_noise: float, count: int, has_language_model: bool = False) -> NDArray[np.float32]:
    """Quantiles of exp(scale * Gumbel), with the median 1, for a family of `count` sequences.

    Gumbel noise picks among rival diagonals in proportion to their probabilities. An early slip spoils every later
    join, so with more joins each must be less noisy.
    """
    with_full_noise = _FULL_NOISE_WITH_MODEL if has_language_model else _FULL_NOISE_SEQUENCES
    scale = gain_noise * np.clip(np.sqrt(with_full_noise / count), _LEAST_NOISE_SHARE, 1)
    quantiles = (np.arange(_NOISE_QUANTILES) + 0.5) / _NOISE_QUANTILES
    return ((np.log(2) / -np.log(quantiles)) ** scale).astype(np.float32)


def packed_columns(columns: NDArray[np.int32], sequence_of: NDArray[np.int32], most: int) -> NDArray[np.int32]:
    """Neighbouring columns of up to `most` residues are merged where their rows allow. The others stay as they are."""
    sizes = np.bincount(columns)
    starts = np.append(0, np.cumsum(sizes))
    next_free = np.zeros(sequence_of.max(initial=0) + 1, np.int32)
    places = np.empty(len(sizes), np.int32)
    pack_columns(starts, sequence_of[np.argsort(columns)], most, next_free, places)
    return places[columns]


class Drawer:
    """Draws any samples from one family's evidence. Each depends on its number and the seed alone."""

    def __init__(self, evidence: Evidence, recipe: Recipe, seed: int, has_language_model: bool = False) -> None:
        # Only the weighted posteriors are needed from here on.
        self._evidence = replace(evidence, library=evidence.library.weighted(evidence.weights))
        self._seed = seed
        self._count = count = len(evidence.sequences)
        self._noise = noise_factors(recipe.gain_noise, count, has_language_model)
        self._library_row = np.argsort(evidence.order)
        # The nodes of a tree on the distances, in the library's terms: leaves move, and inner nodes keep their numbers.
        self._library_node = np.append(self._library_row, np.arange(count, 2 * count)).astype(np.int32)
        self._plain_tree = self._library_node[upgma(evidence.distances).children]
        # Two sequences have one tree, and nothing to refine.
        self._has_choices = count > 2
        # The refined samples are kept, since they cost most and the tree sampler starts from them too.
        self._refined: dict[int, NDArray[np.int32]] = {}

    def _guide_tree(self, number: int, random: np.random.Generator) -> NDArray[np.int32]:
        if not (number and self._has_choices and self._evidence.has_all_pairs):
            return self._plain_tree
        return self._library_node[upgma(jittered(self._evidence.distances, _TREE_NOISE, random)).children]

    def _decoded(self, merger: Merger, number: int, random: np.random.Generator) -> NDArray[np.int32]:
        if number not in self._refined:
            merger.align(self._guide_tree(number, random))
            for _ in range(_REFINEMENTS if self._has_choices else 0):
                merger.realign(random.random(self._count) < 0.5)
            self._refined[number] = merger.columns.copy()
        return self._refined[number]

    def _noisy(self, merger: Merger, number: int, random: np.random.Generator) -> NDArray[np.int32]:
        tree = self._guide_tree(number, random)
        merger.align(tree, Gain(noise=self._noise, stretch=_STRETCH, seed=int(random.integers(1 << 60))))
        if self._evidence.has_all_pairs:
            return merger.columns
        # Insertions that were never compared each get columns of their own, which would swamp the DAG.
        return packed_columns(merger.columns, self._evidence.library.sequence_of, int(_NEARLY_EMPTY * self._count))

    def alignments(self, numbers: Iterable[int], threads: int | None) -> Iterator[Alignment]:
        """Return the samples with these numbers, counted from 0."""
        library = self._evidence.library
        scratch = threading.local()

        def draw(number: int) -> Alignment:
            if not hasattr(scratch, "merger"):
                scratch.merger = Merger(library, holds_ends=True)
            align = self._decoded if number < _DECODED else self._noisy
            columns = align(scratch.merger, number, np.random.default_rng([self._seed, number]))
            in_library_order = Alignment.from_columns(library.sequences, columns)
            return Alignment(self._evidence.sequences, in_library_order.occupied[self._library_row])

        numbers = list(numbers)
        return track(thread_map(draw, numbers, threads), "samples", len(numbers))
