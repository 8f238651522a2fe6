"""The posterior method, as a sampler."""

from pywa.pairs.neural.network import PairNetwork, default_network
from pywa.samplers.posterior.draws import draw_alignments
from pywa.samplers.posterior.evidence import gather_evidence
from pywa.samplers.posterior.recipes import RECIPES
from pywa.samplers.task import Draws, Task


def draw(task: Task, network: PairNetwork | None = None) -> Draws:
    network = network or default_network(task.alphabet)
    recipe = RECIPES[task.alphabet.name]
    evidence = gather_evidence(task.sequences, task.alphabet, network, recipe, task.threads)
    return Draws(lambda: draw_alignments(evidence, recipe, task.numbers, task.seed, task.threads), "posterior")
