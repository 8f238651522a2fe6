"""The posterior method, as a sampler."""

from pywa.pairs.neural.network import default_network
from pywa.samplers.posterior.draws import draw_alignments
from pywa.samplers.posterior.evidence import gather_evidence
from pywa.samplers.posterior.recipes import RECIPES
from pywa.samplers.task import Draws, Task


def draw(task: Task) -> Draws:
    recipe = RECIPES[task.alphabet.name]
    evidence = gather_evidence(task.sequences, task.alphabet, default_network(task.alphabet), recipe, task.threads)
    return Draws(lambda: draw_alignments(evidence, recipe, task.numbers, task.seed, task.threads), "posterior")
