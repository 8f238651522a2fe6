"""The default sampler: compute the pair posteriors once, then draw many cheap alignments from them.

The samples spread as the pair posteriors do, but they are not draws from a Bayesian posterior. docs/method.md has the
design.
"""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.dag.builder import pair_keys
from pywa.pairs import engine
from pywa.pairs.anchors import Bands, anchored_bands
from pywa.pairs.chains import expected_accuracy
from pywa.pairs.hmm.model import default_model
from pywa.pairs.library import Library, Pair
from pywa.pairs.neural.network import PairNetwork
from pywa.pairs.neural.survey import Survey, survey
from pywa.pairs.pairing import all_pairs, encoded, map_pairs, require_room
from pywa.pairs.sparse_pairs import aligned_distances, supporting_pairs, word_distances
from pywa.progress import track
from pywa.progressive.clustering import jittered, sequence_weights, upgma
from pywa.progressive.merge_kernels import Gain
from pywa.progressive.merging import PLAIN_GAIN, Merger, merge_schedule
from pywa.resources import thread_map
from pywa.samplers.posterior.packing_kernels import pack_columns
from pywa.sequences import Sequences

# All pairs are compared up to so many sequences, and so many residues summed over the pairs.
_MOST_SEQUENCES, _MOST_PAIR_RESIDUES = 200, 4e6
# Past that, this many sequences are compared with all; up to three times as many where that is cheap.
_HUBS = 14
_MATCHES_PER_RESIDUE = 6


# The identity feature of protein pairs at 24% and at 42%.
_DISTANT_AND_CLOSE = (-0.18, 0.36)
_DECODED, _REFINEMENTS = 4, 20
_TREE_NOISE, _STRETCH = 0.3, 20
_FULL_NOISE_SEQUENCES, _LEAST_NOISE_SHARE = 5, 0.18
_NEARLY_EMPTY = 0.1


@dataclass(frozen=True)
class Recipe:
    """`plain_shares` are how much of a distant and of a close pair's posterior is the plain pair-HMM's.

    The network has seen only gap-poor cores, so it finds too few gaps where the plain model can see them. A pair is
    trusted as its expected accuracy to `trust_power`.
    """

    plain_shares: tuple[float, ...]
    consistency: int
    trust_power: float
    gain_noise: float


RECIPES = {"protein": Recipe((0.3, 0.85), 2, 0, 0.7), "rna": Recipe((), 1, 0, 0.7), "dna": Recipe((), 2, 5, 0.85)}


@dataclass(frozen=True, eq=False)
class Evidence:
    """Everything that the draws need. `has_all_pairs` says whether any guide tree is supported.

    The library and the weights have the sequences in `order`, that of the guide tree.
    """

    sequences: Sequences
    order: NDArray[np.int32]
    library: Library
    distances: NDArray[np.float64]
    weights: NDArray[np.float64]
    has_all_pairs: bool


def _mixed(one: engine.Matches, other: engine.Matches, share: float) -> engine.Matches:
    """`share` of the other, and the rest of the one."""
    keys, places = np.unique(np.append(pair_keys(*one[:2]), pair_keys(*other[:2])), return_inverse=True)
    values = np.bincount(places, np.append((1 - share) * one.values, share * other.values)).astype(np.float32)
    keys, values = keys[values > engine.CUTOFF], values[values > engine.CUTOFF]
    return engine.Matches((keys >> 32).astype(np.int32), keys.astype(np.int32), values)


def _second_pass(
    first: Survey,
    alphabet: Alphabet,
    network: PairNetwork,
    plain_shares: tuple[float, ...],
    pairs: list[Pair],
    bands: Bands,
    threads: int | None,
) -> tuple[Library, NDArray[np.float64]]:
    sequences = first.sequences
    lengths, accuracy = sequences.lengths.tolist(), np.eye(len(sequences))
    sides = [network.side(network.outputs(features)) for features in np.split(first.residues, sequences.offsets[1:-1])]
    plain = [default_model(alphabet).prepare(codes) for codes in encoded(sequences, alphabet) if plain_shares]

    def compare(x: int, y: int) -> tuple[Pair, engine.Matches]:
        band = bands(x, y)
        matches = engine.posterior(network.problem(sides[x], sides[y], first.pairs[x, y], band)).matches
        if plain_shares:
            share = float(np.interp(first.pairs[x, y, 2], _DISTANT_AND_CLOSE, plain_shares))
            matches = _mixed(matches, engine.posterior(plain[x].against(plain[y], band)).matches, share)
        accuracy[x, y] = accuracy[y, x] = expected_accuracy(matches, lengths[x], lengths[y])
        return (x, y), matches

    return Library.of_pairs(sequences, map_pairs(compare, pairs, sequences, threads, "second pass")), accuracy


def gather_evidence(
    sequences: Sequences, alphabet: Alphabet, network: PairNetwork, recipe: Recipe, threads: int | None
) -> Evidence:
    count = len(sequences)
    has_all_pairs = count <= 3 * _HUBS or (
        count <= _MOST_SEQUENCES and (count - 1) / 2 * len(sequences.letters) <= _MOST_PAIR_RESIDUES
    )
    hubs = int(np.clip(_MOST_PAIR_RESIDUES / 2 / max(len(sequences.letters), 1), _HUBS, 3 * _HUBS))
    pair_count = count * (count - 1) // 2 if has_all_pairs else count * (hubs + _HUBS)
    require_room(sequences, pair_count, _MATCHES_PER_RESIDUE, threads, "Split the family, or run it with more memory.")
    if has_all_pairs:
        pairs = all_pairs(sequences)
        bands = anchored_bands(sequences, alphabet, pairs, threads)
        first = survey(sequences, alphabet, pairs, bands, threads)[0]
    else:
        # Words give a rough tree, and the rough alignment on that tree gives a good one.
        distances = word_distances(sequences, alphabet)
        tree = upgma(distances)
        weights = sequence_weights(tree)
        rough_pairs = supporting_pairs(tree, distances, weights, _HUBS // 2)
        bands = anchored_bands(sequences, alphabet, rough_pairs, threads)
        first, library = survey(sequences, alphabet, rough_pairs, bands, threads, weights)
        merger = Merger(library, weights)
        merger.align(tree.children)
        rough = Alignment.from_columns(sequences, merger.columns)
        distances = aligned_distances(alphabet.encode(rough.letters), len(alphabet.states), prior=10)
        first = first.extended(library.compared, distances, sequence_weights(tree := upgma(distances)))
        pairs = supporting_pairs(tree, distances, first.weights, hubs)
        bands = anchored_bands(sequences, alphabet, pairs, threads)
        del merger, library
    library, accuracy = _second_pass(first, alphabet, network, recipe.plain_shares, pairs, bands, threads)
    trust = (accuracy**recipe.trust_power).clip(1e-6) if recipe.trust_power else None
    for _ in range(recipe.consistency):
        library = library.consistent(threads, first.weights, trust)
    if trust is not None:
        library = library.scaled(np.sqrt(trust, dtype=np.float32))
    distances = 1 - accuracy if has_all_pairs else distances
    order = merge_schedule(upgma(distances).children)[0]
    return Evidence(sequences, order, library.reordered(order), distances, first.weights[order], has_all_pairs)


def packed_columns(columns: NDArray[np.int32], sequence_of: NDArray[np.int32], most: int) -> NDArray[np.int32]:
    """Neighbouring columns of up to `most` residues are merged where their rows allow. The others stay as they are."""
    starts = np.append(0, np.cumsum(np.bincount(columns)))
    places, next_free = np.empty(len(starts) - 1, np.int32), np.zeros(sequence_of.max(initial=0) + 1, np.int32)
    pack_columns(starts, sequence_of[np.argsort(columns)], most, next_free, places)
    return places[columns]


def draw_alignments(
    evidence: Evidence, recipe: Recipe, numbers: Iterable[int], seed: int, threads: int | None
) -> Iterator[Alignment]:
    """Sample k depends on k and the seed alone. The first few are decoded without noise, so the DAG holds the best
    paths.
    """
    sequences, local = evidence.library.sequences, threading.local()
    count = len(sequences)
    renumbered = np.append(np.argsort(evidence.order), np.arange(count, 2 * count)).astype(np.int32)
    # Gumbel noise picks among rival diagonals in proportion to their probabilities.
    quantiles = (np.arange(4096) + 0.5) / 4096
    # An early slip spoils every later join, so with more joins each must be less noisy.
    power = recipe.gain_noise * np.clip(np.sqrt(_FULL_NOISE_SEQUENCES / count), _LEAST_NOISE_SHARE, 1)
    noise = ((np.log(2) / -np.log(quantiles)) ** power).astype(np.float32)

    def draw(number: int) -> Alignment:
        random = np.random.default_rng([seed, number])
        if not hasattr(local, "merger"):
            local.merger = Merger(evidence.library, evidence.weights)
        distances = evidence.distances
        if number and evidence.has_all_pairs:
            distances = jittered(distances, _TREE_NOISE, random)
        is_decoded = number < _DECODED
        gain = PLAIN_GAIN if is_decoded else Gain(noise, _STRETCH, int(random.integers(1 << 60)))
        local.merger.align(renumbered[upgma(distances).children], gain)
        for _ in range(_REFINEMENTS * is_decoded):
            local.merger.realign(random.random(count) < 0.5)
        columns = local.merger.columns
        if not (is_decoded or evidence.has_all_pairs):
            # Insertions that were never compared each get columns of their own, which would swamp the DAG.
            columns = packed_columns(columns, evidence.library.sequence_of, int(_NEARLY_EMPTY * count))
        in_tree_order = Alignment.from_columns(sequences, columns)
        return Alignment(evidence.sequences, in_tree_order.occupied[renumbered[:count]])

    numbers = list(numbers)
    return track(thread_map(draw, numbers, threads), "samples", len(numbers))
