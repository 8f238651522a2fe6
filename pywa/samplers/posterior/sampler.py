"""The posterior method, as a sampler."""

import logging
from collections.abc import Iterator

from pywa.alignment import Alignment
from pywa.pairs.language.store import StoredModel
from pywa.pairs.language.table import AUTO
from pywa.pairs.neural.network import PairNetwork, default_network
from pywa.samplers.posterior.draws import Drawer
from pywa.samplers.posterior.evidence import gather_evidence
from pywa.samplers.posterior.recipes import RECIPES
from pywa.samplers.task import Draws, Task

log = logging.getLogger(__name__)

# Where a run may stop early, it adds no samples past so many residues in them all. A large family's vary little.
_MOST_SAMPLED_RESIDUES, _FEWEST_SAMPLES = 3e6, 25


def enough_samples(task: Task) -> range:
    affordable = max(task.samples_within(_MOST_SAMPLED_RESIDUES), _FEWEST_SAMPLES)
    return task.numbers[:affordable] if task.may_stop_early else task.numbers


def _shipped_network(task: Task, model: StoredModel | None) -> PairNetwork:
    if model:
        from pywa.pairs.language.head import language_network

        log.info("language model: %s", model.checkpoint.name)
        return language_network(model)
    if task.alphabet.is_protein and task.language_model == AUTO:
        log.info("in distant proteins, a language model gets 3 to 16 more columns in 100 right: run 'pywa get-model'")
    return default_network(task.alphabet)


class PosteriorSampler:
    """Compares the pairs once, and then draws any samples of the task's series."""

    def __init__(self, task: Task, network: PairNetwork | None = None) -> None:
        self._threads = task.threads
        recipe = RECIPES[task.alphabet.name]
        model = task.stored_model
        self.language_model = model.checkpoint.name if model else None
        network = network or _shipped_network(task, model)
        evidence = gather_evidence(task.sequences, task.alphabet, network, recipe, task.threads)
        self._drawer = Drawer(evidence, recipe, task.seed, has_language_model=bool(model))

    def alignments(self, numbers: range) -> Iterator[Alignment]:
        return self._drawer.alignments(numbers, self._threads)


def draw(task: Task, network: PairNetwork | None = None) -> Draws:
    sampler = PosteriorSampler(task, network)
    wanted = enough_samples(task)
    return Draws(
        lambda: sampler.alignments(wanted), "posterior", count=len(wanted), language_model=sampler.language_model
    )
