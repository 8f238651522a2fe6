"""The first half of FSA: which pairs to compare, the model that each learns for itself, and their posteriors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs import engine
from pywa.pairs.anchors import Anchors
from pywa.pairs.bands import Bands
from pywa.pairs.distances import kmer_distances
from pywa.pairs.engine import Band, Codes, Matches
from pywa.pairs.hmm.model import PairHmm, default_model
from pywa.pairs.hmm.training import Tally, maximized, prior_tally, tally_pair, total
from pywa.pairs.library import Pair
from pywa.pairs.pairing import all_pairs, encoded, map_pairs
from pywa.pairs.posteriors import compare_pairs
from pywa.progressive.anchoring import LONG_PAIR_CELLS, anchored_bands
from pywa.sequences import Sequences

_SPANNING_TREES = 3
_TIMES_CONNECTED = 5
# Beyond every real distance, so the next spanning tree avoids the edges of the last.
_USED_DISTANCE = 2
_FAST_ANCHORED_CELLS = 500 * 500
_POOLED_PAIRS = 100
# A pair with a shorter sequence has too few gaps to learn from.
_LEAST_LEARNING_LENGTH = 60
# Four for each of a protein model's 399 free emission parameters.
_LEAST_POOLED_RESIDUE_PAIRS = 1596
_LEAST_LN_ODDS = 0
_PRIOR_LETTERS = 300
_RESCALING_ROUNDS = 30


@dataclass(frozen=True)
class Learning:
    """Rounds of EM, and the weight of the default model as a prior: in columns and pairs for gaps, and in letter pairs.

    Posteriors are raised to `power`, because the model is overconfident of weak matches.
    """

    rounds: int
    columns: float
    pairs: float
    letters: float
    power: float

    def prior(self, model: PairHmm) -> Tally:
        return prior_tally(model, columns=self.columns, pairs=self.pairs, letters=self.letters)


LEARNING = {
    "protein": Learning(rounds=2, columns=100, pairs=1, letters=3000, power=1.1),
    "nucleotide": Learning(rounds=2, columns=200, pairs=4, letters=60, power=1.3),
}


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
    """Return the edges of a minimum spanning tree, by Prim's algorithm from node 0."""
    count = len(distances)
    is_outside = np.arange(count) > 0
    nearest = np.zeros(count, int)
    reach = distances[0].copy()
    edges = []
    for _ in range(count - 1):
        node = int(np.argmin(np.where(is_outside, reach, np.inf)))
        edges.append((node, int(nearest[node])))
        is_outside[node] = False
        nearest[distances[node] < reach] = node
        reach = np.minimum(reach, distances[node])
    return edges


def chosen_pairs(sequences: Sequences, alphabet: Alphabet, options: PairOptions) -> list[Pair]:
    """Return all pairs, or with `fast` three spanning trees and five times the random pairs that connect a graph."""
    count = len(sequences)
    share = _TIMES_CONNECTED * math.log(count) / count
    if not options.fast or share >= 1 or count < 3:
        return all_pairs(sequences)
    distances = kmer_distances(sequences, alphabet)
    chosen = np.triu(np.random.default_rng(options.seed).random((count, count)) < share, 1)
    for _ in range(_SPANNING_TREES):
        for x, y in _spanning_tree(distances):
            chosen[min(x, y), max(x, y)] = True
            distances[x, y] = distances[y, x] = _USED_DISTANCE
    return [(x, y) for x, y in np.argwhere(chosen).tolist()]


def _for_composition(model: PairHmm, sequences: Sequences) -> PairHmm:
    """Rescale the matches to the family's own letter frequencies, so that common letters do not pass for homology."""
    states = len(model.background)
    seen = np.bincount(model.alphabet.encode(sequences.letters), minlength=states)[:states]
    counts = seen + _PRIOR_LETTERS * model.background
    background = counts / counts.sum()
    # Sinkhorn's scaling, kept symmetric: the rows and the columns come to sum to the background.
    match = model.match
    for _ in range(_RESCALING_ROUNDS):
        factors = np.sqrt(background / match.sum(axis=1))
        match = match * np.outer(factors, factors)
    return replace(model, match=match, background=background)


def _with_pooled_emissions(
    model: PairHmm, sequences: Sequences, pairs: Sequence[Pair], bands: Bands, threads: int | None
) -> PairHmm:
    """Return the model with emissions learnt from many pairs, since proteins have too many for one pair."""
    codes = encoded(sequences, model.alphabet)
    some_pairs = pairs[:: len(pairs) // _POOLED_PAIRS + 1]
    if sum(min(len(codes[x]), len(codes[y])) for x, y in some_pairs) < _LEAST_POOLED_RESIDUE_PAIRS:
        return model

    def tally(x: int, y: int) -> Tally:
        return tally_pair(model, codes[x], codes[y], bands(x, y))

    tallies = list(map_pairs(tally, some_pairs, sequences, threads, "learning"))
    # With no related pair, chance matches would teach the model to find more of them.
    if max(one.ln_likelihood for one in tallies) < _LEAST_LN_ODDS:
        return model
    pooled = total([*tallies, LEARNING["protein"].prior(model)])
    return replace(model, match=maximized(model, pooled, emissions=True).match)


class LearningPairs:
    """FSA's `PairModel`. With `learn`, each pair first fits the gaps to itself, and for nucleotides the emissions."""

    def __init__(self, hmm: PairHmm, sequences: Sequences, learn: bool) -> None:
        self.sequences = sequences
        self._hmm = hmm
        self._learn = learn
        self._learning = LEARNING["protein" if hmm.alphabet.is_protein else "nucleotide"]
        self._codes = encoded(sequences, hmm.alphabet)

    def _fitted_to(self, x: Codes, y: Codes, band: Band | None) -> PairHmm:
        hmm = self._hmm
        if not self._learn or min(len(x), len(y)) < _LEAST_LEARNING_LENGTH:
            return hmm
        prior = self._learning.prior(hmm)
        for _ in range(self._learning.rounds):
            tally = tally_pair(hmm, x, y, band)
            columns = tally.matches.sum() + self._learning.columns
            hmm = maximized(hmm, total([tally, prior]), emissions=not hmm.alphabet.is_protein, columns=columns)
        return hmm

    def matches(self, x: int, y: int, band: Band | None) -> Matches:
        x_codes, y_codes = self._codes[x], self._codes[y]
        hmm = self._fitted_to(x_codes, y_codes, band)
        found = engine.posterior(hmm.prepare(x_codes).against(hmm.prepare(y_codes), band)).matches
        tempered = (found.values**self._learning.power).astype(np.float32)
        return found._replace(values=tempered).above(engine.CUTOFF)


def least_anchored_cells(alphabet: Alphabet, options: PairOptions) -> float:
    if options.anchored is not None:
        return 0 if options.anchored else math.inf
    return _FAST_ANCHORED_CELLS if options.fast and not alphabet.is_protein else LONG_PAIR_CELLS


def pair_posteriors(
    sequences: Sequences,
    alphabet: Alphabet,
    pairs: Sequence[Pair],
    part: slice,
    options: PairOptions,
    anchors: Mapping[Pair, Anchors] | None,
    threads: int | None,
) -> Iterator[tuple[Pair, Matches]]:
    """Yield the posteriors of `pairs[part]`. Anchors and the pooled model come from all pairs, so the parts add up."""
    bands = anchored_bands(
        sequences,
        alphabet,
        pairs,
        threads,
        least_cells=least_anchored_cells(alphabet, options),
        translated=options.translated,
        genetic_code=options.genetic_code,
        given=anchors,
    )
    hmm = default_model(alphabet, options.states)
    if options.learn:
        hmm = _for_composition(hmm, sequences)
        if alphabet.is_protein:
            hmm = _with_pooled_emissions(hmm, sequences, pairs, bands, threads)
    return compare_pairs(LearningPairs(hmm, sequences, options.learn), pairs[part], threads, bands=bands)
