"""The tree method: a pilot run fits the tree and the parameters, and then short chains sample under them."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from pywa.alignment import Alignment
from pywa.duration import warn_if_long
from pywa.phylo.search.spectra import spectra_of
from pywa.phylo.substitution import SubstitutionModel
from pywa.progress import track
from pywa.resources import available_cpus, available_memory, require_memory, thread_map
from pywa.samplers.task import Draws, Task
from pywa.samplers.tree.chain import MarkovChain, chain_bytes
from pywa.samplers.tree.fitting import CodedFamily, first_tree
from pywa.samplers.tree.indels import Indels
from pywa.samplers.tree.start import find_start
from pywa.samplers.tree.sweep_kernels import Effort
from pywa.trees.arcs import LEAST_LEAVES, Arcs
from pywa.trees.tree import Tree

# On training/simulate.py's proteins, four times as much work gets 0.002 more of the columns right.
SAMPLES_PER_CHAIN = 25
# The first sweep mends what a progressive start has wrong on a larger scale. On the same proteins, more of those gain
# nothing, and each has over ten times the cells of one that samples.
_MENDING = Effort(reach=31, least_doubt=1e-8)
_SETTLING = Effort(reach=15, least_doubt=1e-4)
_PILOT = (_MENDING, _SETTLING, _SETTLING)
_WARM_UP = (*_PILOT, _SETTLING)
_SAMPLING = Effort(reach=7, least_doubt=1e-4, both_ends=False)
# Half a substitution is added to each branch: one that shows none may still hold a gap.
_UNSEEN_SUBSTITUTIONS = 0.5
_SECONDS_PER_RESIDUE_AND_SAMPLE = 4e-7


@dataclass(frozen=True, eq=False)
class SamplerFit:
    alignment: Alignment
    tree: Arcs
    model: SubstitutionModel
    indels: Indels


class TreeSampler:
    """Each step is taken when it is first needed, so `first_alignment` is a cheap look at the family."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._family = CodedFamily.of(task)
        self._chain_bytes = chain_bytes(task.sequences.lengths, self._family.prior)
        self._start = find_start(task.sequences, task.alphabet, task.threads)
        given = task.options.get("guide_tree") if len(task.sequences) > LEAST_LEAVES else None
        self._given_tree = Arcs.from_tree(given, task.sequences.names) if given else None

    def _walker(
        self, alignment: Alignment, tree: Arcs, model: SubstitutionModel, random: np.random.Generator
    ) -> MarkovChain:
        require_memory(self._chain_bytes, "a chain of the tree method", "Split the family, or run it with more memory.")
        unseen = _UNSEEN_SUBSTITUTIONS / max(float(self._task.sequences.lengths.mean()), 1)
        lengthened = Arcs(tree.opposite, tree.lengths + unseen)
        seed = int(random.integers(1 << 62))
        return MarkovChain(self._family.rows, alignment.occupied, lengthened, spectra_of(model), seed)

    def _alignment(self, walker: MarkovChain) -> Alignment:
        return Alignment.from_columns(self._task.sequences, walker.columns())

    @cached_property
    def first_alignment(self) -> Alignment:
        return self._start.alignment()

    @cached_property
    def first_fit(self) -> SamplerFit:
        """To the start alone."""
        prior = self._family.prior
        alignment = self.first_alignment
        search = self._family.tree_search(alignment)
        tree = self._given_tree or first_tree(alignment, self._task)
        tree = search.optimize_branches(tree, prior, rounds=1, nni=not self._given_tree)
        return SamplerFit(alignment, tree, search.optimize_model(tree, prior, prior), Indels())

    @cached_property
    def fit(self) -> SamplerFit:
        """A progressive alignment is too compact, so all is fitted again after some sweeps."""
        first = self.first_fit
        walker = self._walker(first.alignment, first.tree, first.model, np.random.default_rng(self._task.seed))
        for effort in _PILOT:
            walker.sweep(walker.gap_weights(walker.estimated_indels()), effort)
        alignment = self._alignment(walker)
        search = self._family.tree_search(alignment)
        model = search.optimize_model(first.tree, first.model, self._family.prior)
        tree = search.optimize_branches(first.tree, model, rounds=2, nni=not self._given_tree)
        return SamplerFit(alignment, tree, model, walker.estimated_indels())

    def _warm_walker(self, number: int) -> tuple[MarkovChain, Indels]:
        """The first chain goes on from the pilot. Each other has its own start, and a tree from a bootstrap."""
        fit = self.fit
        random = np.random.default_rng([self._task.seed, number])
        start, tree = fit.alignment, fit.tree
        if number:
            start = self._start.alignment(random)
            search = self._family.tree_search(fit.alignment, random)
            tree = search.optimize_branches(tree, fit.model, rounds=1, nni=not self._given_tree)
        walker = self._walker(start, tree, fit.model, random)
        indels = fit.indels
        for effort in _WARM_UP:
            walker.sweep(walker.gap_weights(indels), effort)
            indels = walker.estimated_indels()
        return walker, indels

    def _chain(self, number: int, wanted: range) -> list[Alignment]:
        """Those of the wanted samples that this chain draws."""
        walker, indels = self._warm_walker(number)
        weights = walker.gap_weights(indels)
        samples = []
        for sample in range(number * SAMPLES_PER_CHAIN, min((number + 1) * SAMPLES_PER_CHAIN, wanted.stop)):
            walker.sweep(weights, _SAMPLING)
            if sample in wanted:
                samples.append(self._alignment(walker))
        return samples

    def alignments(self, wanted: range) -> Iterator[Alignment]:
        chains = range(wanted.start // SAMPLES_PER_CHAIN, -(-wanted.stop // SAMPLES_PER_CHAIN)) if wanted else ()
        # Each thread holds a chain, so there are no more of them than fit beside the rest of the job.
        fitting = available_memory() // (2 * self._chain_bytes)
        threads = max(min(self._task.threads or available_cpus(), len(chains), fitting), 1)
        seconds = _SECONDS_PER_RESIDUE_AND_SAMPLE * len(self._family.letters) * len(wanted) / threads
        warn_if_long(seconds, f"drawing {len(wanted):,} samples", "More --threads, or a lower -n, would shorten it.")
        results = thread_map(lambda number: self._chain(number, wanted), chains, threads)
        return track(chain.from_iterable(results), "samples", len(wanted))

    @cached_property
    def tree(self) -> Tree:
        return self.fit.tree.named(self._task.sequences.names)

    def details(self) -> dict[str, object]:
        return {
            "tree": self.tree.newick(),
            "substitution_model": str(self.fit.model),
            "indels": asdict(self.fit.indels),
        }


def draw(task: Task) -> Draws:
    sampler = TreeSampler(task)
    return Draws(lambda: sampler.alignments(task.numbers), "tree", sampler.details(), tree=sampler.tree)
