"""The Metropolis chain over pair counts and λ, for any likelihood. Its constants are the paper's "MCMC scheme"."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pywa.progress import track
from pywa.samplers.matrix.prior import ln_prior

Result = TypeVar("Result")


class Move(NamedTuple):
    """Adds uniform noise of up to its step to `counts` of a protein's pair counts; or, where that is 0, to λ."""

    name: str
    weight: float
    first_step: float
    counts: int


MOVES = (
    Move("many counts", weight=1.0, first_step=70.0, counts=50),
    Move("few counts", weight=0.2, first_step=10.0, counts=25),
    Move("lambda", weight=0.5, first_step=0.5, counts=0),
)
_WEIGHTS = np.array([move.weight for move in MOVES])
_CUMULATIVE_SHARES = np.cumsum(_WEIGHTS / _WEIGHTS.sum())
_PROTEIN_COUNTS = 210

_TUNING_INTERVAL = 10
_TUNING_FACTOR = 0.9
_LEAST_ACCEPTANCE = 0.2
_MOST_ACCEPTANCE = 0.4


@dataclass(frozen=True, eq=False)
class State(Generic[Result]):
    """A state of the chain. `result` is whatever the likelihood made on the way: for a real chain, the alignment."""

    counts: NDArray[np.float64]
    scale: float
    ln_prior: float
    ln_likelihood: float
    result: Result

    @property
    def ln_posterior(self) -> float:
        return self.ln_likelihood + self.ln_prior


class MatrixChain(Generic[Result]):
    """A Metropolis chain from the prior's `means` and λ = 1. `likelihood` gives a log likelihood and a result.

    `tried` and `accepted` count the proposals of each of the `MOVES`.
    """

    def __init__(
        self,
        means: NDArray[np.float64],
        likelihood: Callable[[NDArray[np.float64], float], tuple[float, Result]],
        random: np.random.Generator,
    ) -> None:
        self._means = means
        self._likelihood = likelihood
        self._random = random
        self._steps = [move.first_step for move in MOVES]
        self.tried = np.zeros(len(MOVES), int)
        self.accepted = np.zeros(len(MOVES), int)
        self.state = State(means, 1.0, ln_prior(means, 1, means), *likelihood(means, 1))

    def _proposal(self, move: int) -> tuple[NDArray[np.float64], float]:
        counts = self.state.counts.copy()
        step = self._steps[move]
        if not MOVES[move].counts:
            return counts, self.state.scale + step * self._random.uniform(-1, 1)
        # A nucleotide matrix has the same share of its counts moved.
        size = max(1, round(len(counts) * MOVES[move].counts / _PROTEIN_COUNTS))
        chosen = self._random.permutation(len(counts))[:size]
        counts[chosen] += step * self._random.uniform(-1, 1, size)
        return counts, self.state.scale

    def step(self) -> State[Result]:
        """Run one iteration and return the state, which after a rejection is the same object as before."""
        move = int(np.searchsorted(_CUMULATIVE_SHARES, self._random.random()))
        self.tried[move] += 1
        counts, scale = self._proposal(move)
        prior = ln_prior(counts, scale, self._means)
        if prior == -math.inf:
            return self.state
        proposed = State(counts, scale, prior, *self._likelihood(counts, scale))
        # Equation 14. Every move is symmetric, so there is no Hastings term.
        ln_uniform = -self._random.exponential()
        if ln_uniform < proposed.ln_posterior - self.state.ln_posterior:
            self.state = proposed
            self.accepted[move] += 1
        return self.state

    def _tune(self) -> None:
        """Tune each move's step size towards the target acceptance. Its counts restart only when its step changes."""
        for move in np.flatnonzero(self.tried):
            rate = self.accepted[move] / self.tried[move]
            if not _LEAST_ACCEPTANCE <= rate <= _MOST_ACCEPTANCE:
                self._steps[move] *= _TUNING_FACTOR if rate < _LEAST_ACCEPTANCE else 1 / _TUNING_FACTOR
                self.tried[move] = self.accepted[move] = 0

    def warm_up(self, iterations: int) -> None:
        """Run the burn-in, which tunes the step sizes. They are fixed afterwards, as a Markov chain needs."""
        for iteration in track(range(1, iterations + 1), "warm-up", iterations):
            self.step()
            if iteration % _TUNING_INTERVAL == 0:
                self._tune()
        self.tried[:] = self.accepted[:] = 0
