"""The posterior method, as a sampler."""

from collections.abc import Iterator

from pywa.alignment import Alignment
from pywa.pairs.neural.network import PairNetwork, default_network
from pywa.samplers.posterior.draws import Drawer
from pywa.samplers.posterior.evidence import gather_evidence
from pywa.samplers.posterior.recipes import RECIPES
from pywa.samplers.task import Draws, Task


class PosteriorSampler:
    """Compares the pairs once, and then draws any samples of the task's series."""

    def __init__(self, task: Task, network: PairNetwork | None = None) -> None:
        self._threads = task.threads
        recipe = RECIPES[task.alphabet.name]
        network = network or default_network(task.alphabet)
        evidence = gather_evidence(task.sequences, task.alphabet, network, recipe, task.threads)
        self._drawer = Drawer(evidence, recipe, task.seed)

    def alignments(self, numbers: range) -> Iterator[Alignment]:
        return self._drawer.alignments(numbers, self._threads)


def draw(task: Task, network: PairNetwork | None = None) -> Draws:
    sampler = PosteriorSampler(task, network)
    return Draws(lambda: sampler.alignments(task.numbers), "posterior")
