"""The first half of FSA: which pairs to compare, the model that each learns for itself, and their posteriors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs import engine
from pywa.pairs.anchors import LONG_PAIR_CELLS, Anchors, Bands, anchored_bands
from pywa.pairs.hmm.model import PairHmm, default_model
from pywa.pairs.hmm.training import maximized, prior_tally, tally_pair, total
from pywa.pairs.library import Pair
from pywa.pairs.pairing import all_pairs, encoded, map_pairs
from pywa.pairs.sparse_pairs import word_distances
from pywa.sequences import Sequences

_SPANNING_TREES = 3
_TIMES_CONNECTED = 5
_FAST_ANCHORED_CELLS = 500 * 500
_POOLED_PAIRS = 100
_PRIOR_LETTERS = 300
_LEAST_LN_ODDS = 0


@dataclass(frozen=True)
class Learning:
    """Rounds of EM, and the weight of the default model as a prior: in columns and pairs for gaps, and in letter pairs.

    Below `least_pairs` of residues, the defaults stay: that is four for each emission parameter.
    Posteriors are raised to `power`, because the model is overconfident of weak matches.
    """

    rounds: int
    columns: float
    pairs: float
    letters: float
    least_pairs: int
    power: float


LEARNING = {"protein": Learning(2, 100, 1, 3000, 1596, 1.1), "nucleotide": Learning(2, 200, 4, 60, 60, 1.3)}


@dataclass(frozen=True)
class PairOptions:
    """Everything that decides the posteriors. `anchored` is None for long pairs only."""

    fast: bool = False
    learn: bool = True
    states: int = 5
    anchored: bool | None = None
    translated: bool = False
    genetic_code: int = 1
    seed: int = 1


def _spanning_tree(distances: NDArray[np.float64]) -> list[Pair]:
    """Prim's method."""
    nearest, reach = np.zeros(len(distances), int), distances[0].copy()
    outside, edges = np.arange(len(distances)) > 0, []
    for _ in range(len(distances) - 1):
        node = int(np.argmin(np.where(outside, reach, np.inf)))
        edges.append((node, int(nearest[node])))
        outside[node] = False
        nearest[distances[node] < reach] = node
        reach = np.minimum(reach, distances[node])
    return edges


def chosen_pairs(sequences: Sequences, alphabet: Alphabet, options: PairOptions) -> list[Pair]:
    """With `fast`: three spanning trees, and random pairs at five times the share that connects a random graph."""
    count = len(sequences)
    share = _TIMES_CONNECTED * math.log(count) / count
    if not options.fast or share >= 1 or count < 3:
        return all_pairs(sequences)
    distances = word_distances(sequences, alphabet)
    chosen = np.triu(np.random.default_rng(options.seed).random((count, count)) < share, 1)
    for _ in range(_SPANNING_TREES):
        for x, y in _spanning_tree(distances):
            chosen[min(x, y), max(x, y)] = True
            distances[x, y] = distances[y, x] = 2
    return [(x, y) for x, y in np.argwhere(chosen).tolist()]


def _pooled_model(
    sequences: Sequences, model: PairHmm, pairs: Sequence[Pair], bands: Bands, learning: Learning, threads: int | None
) -> PairHmm:
    """Proteins have too many emission parameters for one pair, so these are learnt from many."""
    codes, some = encoded(sequences, model.alphabet), pairs[:: len(pairs) // _POOLED_PAIRS + 1]
    if sum(min(len(codes[x]), len(codes[y])) for x, y in some) < learning.least_pairs:
        return model
    tallies = list(
        map_pairs(lambda x, y: tally_pair(model, codes[x], codes[y], bands(x, y)), some, sequences, threads, "learning")
    )
    # With no related pair, chance matches would teach the model to find more of them.
    if max(tally.ln_likelihood for tally in tallies) < _LEAST_LN_ODDS:
        return model
    pooled = total([*tallies, prior_tally(model, learning.columns, learning.pairs, learning.letters)])
    return replace(model, match=maximized(model, pooled, emissions=True).match)


def _learnt(
    model: PairHmm, x: NDArray[np.uint8], y: NDArray[np.uint8], band: engine.Band | None, learning: Learning
) -> PairHmm:
    emissions = not model.alphabet.is_protein
    if min(len(x), len(y)) < LEARNING["nucleotide"].least_pairs:
        return model
    prior = prior_tally(model, learning.columns, learning.pairs, learning.letters)
    for _ in range(learning.rounds):
        tally = tally_pair(model, x, y, band)
        model = maximized(model, total([tally, prior]), emissions, tally.matches.sum() + learning.columns)
    return model


def _for_composition(model: PairHmm, sequences: Sequences) -> PairHmm:
    """Rescale the matches to the family's own letter frequencies, so that common letters do not pass for homology."""
    states = len(model.background)
    counts = (
        np.bincount(model.alphabet.encode(sequences.letters), minlength=states)[:states]
        + _PRIOR_LETTERS * model.background
    )
    background, match = counts / counts.sum(), model.match
    for _ in range(30):
        factors = np.sqrt(background / match.sum(axis=1))
        match = match * np.outer(factors, factors)
    return replace(model, match=match, background=background)


def pair_posteriors(
    sequences: Sequences,
    alphabet: Alphabet,
    pairs: Sequence[Pair],
    part: slice,
    options: PairOptions,
    anchors: Mapping[Pair, Anchors] | None,
    threads: int | None,
) -> Iterator[tuple[Pair, engine.Matches]]:
    """For `pairs[part]`. The anchors and the pooled model come from all the pairs, so parts add up to the whole."""
    long_pair = _FAST_ANCHORED_CELLS if options.fast and not alphabet.is_protein else LONG_PAIR_CELLS
    least_cells = long_pair if options.anchored is None else 0 if options.anchored else math.inf
    bands = anchored_bands(
        sequences,
        alphabet,
        pairs,
        threads,
        least_cells=least_cells,
        translated=options.translated,
        genetic_code=options.genetic_code,
        given=anchors,
    )
    model, codes = default_model(alphabet, options.states), encoded(sequences, alphabet)
    learning = LEARNING["protein" if alphabet.is_protein else "nucleotide"]
    if options.learn:
        model = _for_composition(model, sequences)
    if options.learn and alphabet.is_protein:
        model = _pooled_model(sequences, model, pairs, bands, learning, threads)

    def compare(x: int, y: int) -> tuple[Pair, engine.Matches]:
        band = bands(x, y)
        own = _learnt(model, codes[x], codes[y], band, learning) if options.learn else model
        found = engine.posterior(own.prepare(codes[x]).against(own.prepare(codes[y]), band))
        values = (found.matches.values**learning.power).astype(np.float32)
        return (x, y), found.matches._replace(values=values).at(values > engine.CUTOFF)

    return map_pairs(compare, pairs[part], sequences, threads, "pairs")
