"""The posterior method, as a sampler."""

from collections.abc import Iterator

from pywa.alignment import Alignment
from pywa.pairs.neural.network import PairNetwork, default_network
from pywa.samplers.posterior.draws import draw_alignments
from pywa.samplers.posterior.evidence import gather_evidence
from pywa.samplers.posterior.recipes import RECIPES
from pywa.samplers.task import Draws, Task


class PosteriorSampler:
    """Compares the pairs once, and then draws any samples of the task's series."""

    def __init__(self, task: Task, network: PairNetwork | None = None) -> None:
        self._task = task
        self._recipe = RECIPES[task.alphabet.name]
        network = network or default_network(task.alphabet)
        self._evidence = gather_evidence(task.sequences, task.alphabet, network, self._recipe, task.threads)

    def alignments(self, numbers: range) -> Iterator[Alignment]:
        return draw_alignments(self._evidence, self._recipe, numbers, self._task.seed, self._task.threads)


def draw(task: Task, network: PairNetwork | None = None) -> Draws:
    sampler = PosteriorSampler(task, network)
    return Draws(lambda: sampler.alignments(task.numbers), "posterior")
