"""The tree method: a pilot run fits the tree and the parameters, and then short chains sample under them."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from pywa.alignment import Alignment
from pywa.phylo.quick.arcs import Arcs
from pywa.phylo.quick.spectra import SiteModel, spectra_of
from pywa.progress import track
from pywa.resources import thread_map
from pywa.samplers.task import Draws, Task
from pywa.samplers.tree.fitting import LEAST_LEAVES, CodedFamily, distance_tree
from pywa.samplers.tree.indels import Indels
from pywa.samplers.tree.start import find_start
from pywa.samplers.tree.sweep_kernels import Effort
from pywa.samplers.tree.walker import Walker

SAMPLES_PER_CHAIN = 25
_PILOT_SWEEPS = 4
_WARM_UP_SWEEPS = 6
_WARM_UP = Effort(reach=15, least_doubt=1e-6)
_SAMPLING = Effort(reach=7, least_doubt=1e-4)
_BOOT = 0
_THIN = 1
# Half a substitution is added to each branch: one that shows none may still hold a gap.
_UNSEEN_SUBSTITUTIONS = 0.5


@dataclass(frozen=True)
class Fit:
    tree: Arcs
    model: SiteModel
    indels: Indels


class TreeSampler:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._family = CodedFamily.of(task)
        self._start = find_start(task.sequences, task.alphabet, task.threads)
        given = task.options.get("guide_tree") if len(task.sequences) > LEAST_LEAVES else None
        self._given_tree = Arcs.from_tree(given, task.sequences.names) if given else None

    def _walker(self, alignment: Alignment, tree: Arcs, model: SiteModel, random: np.random.Generator) -> Walker:
        unseen = _UNSEEN_SUBSTITUTIONS / max(float(self._task.sequences.lengths.mean()), 1)
        lengthened = Arcs(tree.opposite, tree.lengths + unseen)
        return Walker(
            self._family.rows, alignment.occupied, lengthened, spectra_of(model), int(random.integers(1 << 62))
        )

    @cached_property
    def first_alignment(self) -> Alignment:
        return self._start.alignment()

    @cached_property
    def first_fit(self) -> Fit:
        """To the start alone."""
        family = self._family
        climber = family.climber(self.first_alignment, family.prior)
        tree = self._given_tree or distance_tree(self.first_alignment, self._task)
        tree = climber.climbed(tree, spectra_of(family.prior), rounds=1, interchange=not self._given_tree)
        return Fit(tree, climber.fitted(tree, family.prior, family.prior), Indels())

    @cached_property
    def fit(self) -> Fit:
        """A progressive alignment is too compact, so all is fitted again after some sweeps."""
        family, first = self._family, self.first_fit
        walker = self._walker(self.first_alignment, first.tree, first.model, np.random.default_rng(self._task.seed))
        for _ in range(_PILOT_SWEEPS):
            walker.sweep(walker.gap_weights(walker.estimated_indels()), _WARM_UP)
        climber = family.climber(Alignment.from_columns(self._task.sequences, walker.columns()), first.model)
        model = climber.fitted(first.tree, first.model, family.prior)
        tree = climber.climbed(first.tree, spectra_of(model), rounds=2, interchange=not self._given_tree)
        return Fit(tree, model, walker.estimated_indels())

    def _chain(self, number: int, wanted: range) -> list[Alignment]:
        """Those of the wanted samples that this chain draws."""
        random = np.random.default_rng([self._task.seed, number])
        start = self._start.alignment(random) if number else self.first_alignment
        tree = self.fit.tree
        if _BOOT:
            tree = self._family.climber(start, self.fit.model, random).climbed(
                tree, spectra_of(self.fit.model), 1, True
            )
        walker = self._walker(start, tree, self.fit.model, random)
        weights = walker.gap_weights(self.fit.indels)
        for _ in range(_WARM_UP_SWEEPS):
            walker.sweep(weights, _WARM_UP)
            weights = walker.gap_weights(walker.estimated_indels())
        samples = []
        for sample in range(number * SAMPLES_PER_CHAIN, min((number + 1) * SAMPLES_PER_CHAIN, wanted.stop)):
            for _ in range(_THIN):
                walker.sweep(weights, _SAMPLING)
            if sample in wanted:
                samples.append(Alignment.from_columns(self._task.sequences, walker.columns()))
        return samples

    def alignments(self, wanted: range) -> Iterator[Alignment]:
        chains = range(wanted.start // SAMPLES_PER_CHAIN, -(-wanted.stop // SAMPLES_PER_CHAIN))
        results = thread_map(lambda number: self._chain(number, wanted), chains, self._task.threads)
        return track(chain.from_iterable(results), "samples", len(wanted))

    def details(self) -> dict[str, object]:
        return {
            "tree": self.fit.tree.named(self._task.sequences.names).newick(),
            "substitution_model": str(self.fit.model),
            "indels": asdict(self.fit.indels),
        }


def draw(task: Task) -> Draws:
    sampler = TreeSampler(task)
    return Draws(lambda: sampler.alignments(task.numbers), "tree", sampler.details())
