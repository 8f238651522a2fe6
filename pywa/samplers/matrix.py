"""Substitution-matrix sampling (Herman et al. 2015): a Markov chain over matrices, with one alignment for each."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.aligners.reticular.aligner import default_scoring
from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.codons import to_align
from pywa.confidence.calibration import RAW
from pywa.errors import UsageError
from pywa.progress import track
from pywa.progressive.clustering import jittered, upgma
from pywa.progressive.guide_trees import pair_distances
from pywa.progressive.profiles import ProfileAligner
from pywa.progressive.scoring import half_bit_matrix, pair_frequencies
from pywa.resources import require_memory, thread_map
from pywa.samples import Batch, Samples
from pywa.sequences import as_sequences

Vector = NDArray[np.float64]

COUNT_DEVIATION = 1000.0
SCALE_VARIANCE = 0.1
MOVES = ("many counts", "few counts", "lambda")
_MOVE_SHARES = np.array([1, 0.2, 0.5]) / 1.7
_FIRST_STEPS = (70.0, 10.0, 0.5)
_GAP_OPEN, _GAP_EXTEND = 10.0, 1.0
_BETA = 0.025
_TREE_NOISE = 0.1
_TUNING_INTERVAL, _TUNING_FACTOR, _WANTED_ACCEPTANCE = 10, 0.9, (0.2, 0.4)


def prior_counts(alphabet: Alphabet) -> Vector:
    """The means of equation 3."""
    return pair_frequencies(alphabet) * (1_246_000 if alphabet.is_protein else 100_000)


def ln_prior(counts: Vector, scale: float, means: Vector) -> float:
    """Gamma on each count and log-normal on λ, up to a constant."""
    if counts.min() <= 0 or scale <= 0:
        return -math.inf
    rates = means / COUNT_DEVIATION**2
    return (
        float((means * rates - 1) @ np.log(counts) - rates @ counts)
        - math.log(scale) ** 2 / (2 * SCALE_VARIANCE)
        - math.log(scale)
    )


class State(NamedTuple):
    """`result` is whatever the likelihood made on the way: for a real chain, the alignment."""

    counts: Vector
    scale: float
    ln_prior: float
    ln_likelihood: float
    result: Any


class MatrixChain:
    def __init__(
        self, means: Vector, likelihood: Callable[[Vector, float], tuple[float, Any]], random: np.random.Generator
    ) -> None:
        self._means, self._likelihood, self._random = means, likelihood, random
        self._steps = list(_FIRST_STEPS)
        self._subsets = [max(1, round(len(means) * size / 210)) for size in (50, 25)]
        self.tried, self.accepted = np.zeros((2, len(MOVES)), int)
        self.state = State(means, 1.0, ln_prior(means, 1, means), *likelihood(means, 1))

    def step(self) -> State:
        random, old = self._random, self.state
        move = int(np.searchsorted(np.cumsum(_MOVE_SHARES), random.random()))
        counts, scale = old.counts.copy(), old.scale
        if move < len(self._subsets):
            counts[random.permutation(len(counts))[: self._subsets[move]]] += self._steps[move] * random.uniform(
                -1, 1, self._subsets[move]
            )
        else:
            scale += self._steps[move] * random.uniform(-1, 1)
        self.tried[move] += 1
        if (prior := ln_prior(counts, scale, self._means)) > -math.inf:
            new = State(counts, scale, prior, *self._likelihood(counts, scale))
            if -random.exponential() < new.ln_prior + new.ln_likelihood - old.ln_prior - old.ln_likelihood:
                self.state = new
                self.accepted[move] += 1
        return self.state

    def warm_up(self, iterations: int) -> None:
        """Tune the steps. A move's counts start afresh only when its step changes."""
        for iteration in track(range(1, iterations + 1), "warm-up", iterations):
            self.step()
            for move in np.flatnonzero(self.tried) if iteration % _TUNING_INTERVAL == 0 else ():
                rate = self.accepted[move] / self.tried[move]
                if not _WANTED_ACCEPTANCE[0] <= rate <= _WANTED_ACCEPTANCE[1]:
                    self._steps[move] *= _TUNING_FACTOR if rate < _WANTED_ACCEPTANCE[0] else 1 / _TUNING_FACTOR
                    self.tried[move] = self.accepted[move] = 0
        self.tried[:] = self.accepted[:] = 0


def effective_size(series: Vector) -> float:
    """By Geyer's initial positive sequence."""
    centred = series - series.mean()
    if len(series) < 4 or not centred.any():
        return 1.0
    covariance = np.fft.irfft(abs(np.fft.rfft(centred, 2 * len(series))) ** 2)[: len(series) // 2 * 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    positive = pairs[: np.argmax(np.append(pairs, 0) <= 0)]
    return len(series) / max(2 * float(positive.sum()) - 1, 1)


@dataclass(frozen=True, eq=False)
class MatrixSamples:
    """`trace` and `matrices` have an entry for each sample, chain after chain. Effective sizes are summed over the
    chains.
    """

    samples: Samples = field(repr=False)
    trace: dict[str, Vector] = field(repr=False)
    matrices: NDArray[np.float32] = field(repr=False)
    acceptance: dict[str, float]
    effective_sizes: dict[str, float]


_TRACED = ("posterior", "likelihood", "prior", "lambda", "pairs", "columns")


def sample_matrices(
    sequences: Any,
    count: int = 3000,
    *,
    warm_up: int = 1500,
    chains: int = 1,
    first_chain: int = 1,
    codons: bool = False,
    genetic_code: int = 1,
    alphabet: str | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> MatrixSamples:
    """`count` alignments in all, from `chains` chains that each first run `warm_up` iterations."""
    if not 1 <= chains <= count or warm_up < 0 or first_chain < 1 or seed < 0:
        raise UsageError("there must be at least one chain and a sample for each, and no count may be negative.")
    given = as_sequences(sequences)
    family, kind = to_align(given, alphabet, codons, genetic_code)
    states, longest = len(kind.states), int(given.lengths.max())
    require_memory(count * (4 * states**2 + 3 * longest * (len(given) // 8 + 8)), f"{count:,} samples", "Lower -n.")
    scoring = replace(default_scoring(kind), gap_open=_GAP_OPEN, gap_extend=_GAP_EXTEND)
    distances = pair_distances(family, kind, threads)
    temperature = math.sqrt(_BETA * len(family) ** 3 * max(family.lengths.mean(), 1))  # equation 11

    def run(index: int) -> tuple[list[Batch], Vector, NDArray[np.float32], MatrixChain]:
        aligner = ProfileAligner(family, scoring, upgma(distances))
        random = np.random.default_rng([seed, first_chain + index])

        def likelihood(counts: Vector, scale: float) -> tuple[float, Any]:
            # Each proposal draws its guide tree from the trees' prior, which so cancels from the acceptance ratio.
            aligner.follow(upgma(jittered(distances, _TREE_NOISE, random)))
            matrix = scale * half_bit_matrix(counts, states)
            columns = aligner.align(replace(scoring, matrix=matrix))
            sizes = np.bincount(columns)
            return float(sizes @ (sizes - 1)) / 2 / temperature, (columns, matrix)

        chain = MatrixChain(prior_counts(kind), likelihood, random)
        chain.warm_up(warm_up)
        length = (count + chains - 1 - index) // chains
        batches, rows, matrices, last = [], [], [], None
        for _ in track(range(length), "samples", length):
            if (state := chain.step()) is not last:
                batch = Batch.of(
                    np.repeat(Alignment.from_columns(family, state.result[0]).occupied, 3 if codons else 1, axis=1)
                )
            last, value = state, state.ln_likelihood
            batches.append(batch)
            rows.append(
                (
                    value + state.ln_prior,
                    value,
                    state.ln_prior,
                    state.scale,
                    round(value * temperature),
                    len(batch.masks),
                )
            )
            matrices.append(state.result[1])
        return batches, np.array(rows), np.array(matrices, np.float32), chain

    batches, traces, matrices, finished = zip(*thread_map(run, range(chains), threads), strict=True)
    rates = sum(chain.accepted for chain in finished) / np.maximum(sum(chain.tried for chain in finished), 1)
    return MatrixSamples(
        Samples(given, [batch for one in batches for batch in one], calibration=RAW),
        dict(zip(_TRACED, np.vstack(traces).T, strict=True)),
        np.concatenate(matrices),
        dict(zip(MOVES, rates.tolist(), strict=True)),
        {name: sum(effective_size(trace[:, index]) for trace in traces) for index, name in enumerate(_TRACED)},
    )
