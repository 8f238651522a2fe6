"""A tree search under the DAG likelihood. The quick kernels propose trees, and the exact likelihood judges them."""

import numpy as np

from pywa.alignment import Alignment
from pywa.phylo.fitting import Fit, fit
from pywa.phylo.likelihood import DagLikelihood, Patterns
from pywa.phylo.models import Model
from pywa.phylo.quick.searching import THOROUGH, Columns, ascended, likeliest, refitted
from pywa.phylo.quick.spectra import fits_the_kernels
from pywa.progress import track
from pywa.resources import thread_map
from pywa.trees.arcs import LEAST_LEAVES, Arcs
from pywa.trees.tree import Tree

_LEAST_GAIN = 0.01  # in log likelihood
# Past this many taxa times distinct columns, EM to convergence takes seconds for each tree. Lengths then get one step.
_MOST_EXACT_CELLS = 50_000
_LEAST_ROUGH_GAIN = 1.0
_WEAKEST_BRANCHES = 20
_ROUNDS_FOR_LENGTHS = 2


def starting_tree(alignment: Alignment, model: Model, given: Tree | None = None) -> tuple[Tree, Model]:
    """The likeliest on this one alignment, of all topologies or of the given one."""
    order = alignment.sequences.name_order
    names = [alignment.sequences.names[row] for row in order]
    columns = Columns.of(
        model.alphabet.encode(alignment.letters[order]), np.ones(alignment.width), model.alphabet.unknown
    )
    climber = columns.climber(model, THOROUGH)
    if given and len(names) > LEAST_LEAVES:
        peak = refitted(climber, Arcs.from_tree(given, names), model, model)
    else:
        peak = likeliest(climber, [columns.joined_tree(model)], model)
    assert isinstance(peak.model, Model)
    return peak.tree.named(names), peak.model


class _Proposals:
    """Trees near one tree, with lengths that suit the sites that are expected under it."""

    def __init__(self, patterns: Patterns, tree: Tree, model: Model) -> None:
        self._columns = Columns(patterns.codes.T, patterns.weights).thinned()
        self._climber = self._columns.climber(model, THOROUGH)
        self._tree = tree
        self._model = model

    def ascended(self) -> Tree:
        """What raises the likelihood of the expected sites raises that of the DAG too, by the EM inequality."""
        return ascended(self._climber, Arcs.with_lengths_of(self._tree), self._model).named(self._tree.taxa)

    def neighbours(self, tree: Tree) -> list[Tree]:
        """The interchanges of the weakest branches, weakest first."""
        arcs = Arcs.with_lengths_of(tree)
        leads = self._climber.leads(arcs, self._model, self._columns.weights[None])[:, 0]
        arc_of = arcs.arcs_by_split(tree.taxa)
        weakest = sorted(tree.topology, key=lambda split: (leads[arc_of[split]], split))[:_WEAKEST_BRANCHES]
        return [
            tree.replacing(split, other, tree.branches[split])
            for split in weakest
            for other in tree.alternatives(split)
        ]

    def with_lengths(self, tree: Tree) -> Tree:
        arcs = self._climber.climbed(Arcs.with_lengths_of(tree), self._model, _ROUNDS_FOR_LENGTHS, interchange=False)
        return arcs.named(tree.taxa)


def search(
    likelihood: DagLikelihood, start: Tree, model: Model, most_trees: int | None, threads: int | None
) -> list[Fit]:
    """Every topology whose branch lengths were optimised on the way up from `start`.

    When interchanges and regrafting find nothing new, the closest neighbours are fitted, until one is better.
    """
    is_exact = likelihood.patterns.codes.size <= _MOST_EXACT_CELLS
    least_gain = _LEAST_GAIN if is_exact else _LEAST_ROUGH_GAIN
    if is_exact or not fits_the_kernels(model):
        start, model, _ = fit(likelihood, start, model, lengths=True, parameters=True)

    def scored(tree: Tree) -> Fit:
        if is_exact:
            return fit(likelihood, tree, model, lengths=True, parameters=False)
        return Fit(tree, model, likelihood.ln_likelihood(tree, model))

    best = scored(start)
    visited = {best.tree.topology: best}
    while len(best.tree.taxa) > LEAST_LEAVES and (most_trees is None or len(visited) < most_trees):
        proposals = _Proposals(likelihood.expected_patterns(best.tree, model)[1], best.tree, model)
        climbed = scored(proposals.ascended())
        gain = climbed.ln_likelihood - best.ln_likelihood
        if gain > 0:
            best = visited[climbed.tree.topology] = climbed
        if gain > least_gain:
            continue
        fresh = [tree for tree in proposals.neighbours(best.tree) if tree.topology not in visited]
        fresh = fresh if most_trees is None else fresh[: most_trees - len(visited)]
        for fitted in track(thread_map(scored, map(proposals.with_lengths, fresh), threads), "trees", len(fresh)):
            visited[fitted.tree.topology] = fitted
            if fitted.ln_likelihood > best.ln_likelihood + least_gain:
                best = fitted
                break
        else:
            break
    return list(visited.values())
