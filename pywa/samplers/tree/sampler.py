"""The tree method: a pilot run fits the tree and the parameters, and then short chains sample under them."""

import logging
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from pywa.alignment import Alignment
from pywa.duration import warn_if_long
from pywa.progress import track
from pywa.resources import available_cpus, available_memory, thread_map
from pywa.samplers.task import Draws, Task
from pywa.samplers.tree.fitting import TreeFitter
from pywa.samplers.tree.pilot import FULL_BURN_IN, LIGHT_BURN_IN, ChainState, Pilot, disagreement, run_pilot
from pywa.samplers.tree.start import Start
from pywa.samplers.tree.sweep_kernels import Effort
from pywa.trees.tree import Tree

log = logging.getLogger(__name__)

SAMPLES_PER_CHAIN = 25
# The first sample of each of the first chains. They are short, so that even a few samples have several starts.
_FIRST_CHAINS = (0, 8, 16, 25, 37, 50)
# Where the first two chains disagree on less than a share of the residue pairs, so many samples are enough.
_ENOUGH = ((0.02, 16), (0.05, 25), (0.1, 50))
# No more samples are added past so many residues in them all.
_MOST_SAMPLED_RESIDUES = 1.6e7
_SAMPLING = Effort(band_width=7, least_doubt=1e-4, both_ends=False)
_SECONDS_PER_RESIDUE_AND_SAMPLE = 2e-7


def _first_sample(chain: int) -> int:
    later = max(chain - len(_FIRST_CHAINS) + 1, 0)
    return _FIRST_CHAINS[chain - later] + SAMPLES_PER_CHAIN * later


def _chain_of(sample: int) -> int:
    return bisect_right(_FIRST_CHAINS, sample) - 1 + max(sample - _FIRST_CHAINS[-1], 0) // SAMPLES_PER_CHAIN


class TreeSampler:
    """`starts` gives the alignment that each chain starts from, in place of a progressive one."""

    def __init__(self, task: Task, start: Start, starts: Callable[[int], Alignment] | None = None) -> None:
        self._task = task
        self._fitter = TreeFitter(task)
        self._start = start
        self._starts = starts
        self._drawn: list[Alignment] = []

    @cached_property
    def _pilot(self) -> Pilot:
        return run_pilot(self._start, self._fitter, self._starts(0) if self._starts else None)

    def _opening(self, number: int, random: np.random.Generator) -> tuple[ChainState, tuple[Effort, ...]]:
        """Return a chain's first state and its burn-in.

        The first goes on from the pilot. The others start anew if they can, and in a hard family each has the tree of a
        bootstrap, so that the samples do not merely echo one tree.
        """
        state, rounds, allows_restarts = self._pilot
        if not number:
            return state, ()
        if rounds:
            state = replace(state, fit=self._fitter.bootstrap(state.fit, state.alignment, random))
        if not allows_restarts:
            return state, LIGHT_BURN_IN
        state = replace(state, alignment=self._starts(number)) if self._starts else state.restarted(self._start, random)
        return state, FULL_BURN_IN if rounds else LIGHT_BURN_IN

    def _chain(self, number: int, wanted: range) -> list[Alignment]:
        """Return those of the wanted samples that this chain draws."""
        random = np.random.default_rng([self._task.seed, number])
        state, burn_in = self._opening(number, random)
        assert state.indels
        chain = state.chain(random)
        weights = chain.gap_weights(chain.burn_in(burn_in, state.indels))
        samples = []
        for sample in range(_first_sample(number), min(_first_sample(number + 1), wanted.stop)):
            chain.sweep(weights, _SAMPLING)
            if sample in wanted:
                samples.append(Alignment.from_columns(self._task.sequences, chain.columns()))
        return samples

    def alignments(self, wanted: range) -> Iterator[Alignment]:
        known = self._drawn[wanted.start : wanted.stop]
        rest = wanted[len(known) :]
        chains = range(_chain_of(rest[0]), _chain_of(rest[-1]) + 1) if rest else ()
        # Each thread holds a chain, so there are no more of them than fit beside the rest of the job.
        fitting = available_memory() // (2 * self._pilot.state.chain_bytes)
        threads = max(min(self._task.threads or available_cpus(), len(chains), fitting), 1)
        seconds = _SECONDS_PER_RESIDUE_AND_SAMPLE * len(self._task.sequences.letters) * len(rest) / threads
        warn_if_long(seconds, f"drawing {len(wanted):,} samples", "More --threads, or a lower -n, would shorten it.")
        results = thread_map(lambda number: self._chain(number, rest), chains, threads)
        return track(chain(known, chain.from_iterable(results)), "samples", len(wanted))

    def _enough(self) -> range:
        """Draw the first two chains, and return the samples that their disagreement calls for."""
        _, length, both, *_ = _FIRST_CHAINS
        self._drawn = drawn = list(self.alignments(range(both)))
        doubt = np.mean([disagreement(drawn[step], drawn[length + step]) for step in (length // 2 - 1, length - 1)])
        count = next((count for most, count in _ENOUGH if doubt < most), len(self._task.numbers))
        count = max(min(count, self._task.samples_within(_MOST_SAMPLED_RESIDUES)), both)
        log.info("two chains disagree on %.1f%% of the residue pairs; drawing %d samples", 100 * doubt, count)
        return range(count)

    @cached_property
    def tree(self) -> Tree:
        return self._pilot.state.tree.named(self._task.sequences.names)

    def details(self) -> dict[str, object]:
        state = self._pilot.state
        assert state.indels
        return {
            "tree": self.tree.newick(),
            "substitution_model": str(state.model.substitutions),
            "indels": state.indels.parameters,
            "pilot_rounds": self._pilot.rounds,
        }

    def draws(self) -> Draws:
        wanted = self._enough() if self._task.may_stop_early else self._task.numbers
        return Draws(lambda: self.alignments(wanted), "tree", self.details(), tree=self.tree, count=len(wanted))


def draw(task: Task) -> Draws:
    return TreeSampler(task, Start(task.sequences, task.alphabet, task.threads)).draws()
