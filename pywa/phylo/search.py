"""A tree search under the DAG likelihood. The quick kernels propose trees, and the exact likelihood judges them."""

import numpy as np

from pywa.alignment import Alignment
from pywa.phylo.fitting import Fit, fit
from pywa.phylo.likelihood import DagLikelihood, Patterns
from pywa.phylo.models import Model
from pywa.phylo.quick.arcs import LEAST_LEAVES, Arcs
from pywa.phylo.quick.searching import MOST_POOLED_BYTES, THOROUGH, Columns, ascended, likeliest
from pywa.phylo.tree import Tree
from pywa.progress import track
from pywa.resources import thread_map

_LEAST_GAIN = 0.01  # in log likelihood
_WEAKEST_BRANCHES = 20
_ROUNDS_FOR_LENGTHS = 4


def starting_tree(alignment: Alignment, model: Model) -> tuple[Tree, Model]:
    """The likeliest on this one alignment."""
    order = alignment.sequences.name_order
    codes = model.alphabet.encode(alignment.letters[order])
    columns = Columns.of(codes, np.ones(alignment.width), model.alphabet.unknown)
    peak = likeliest(columns.climber(model, THOROUGH), [columns.joined_tree(model)], model)
    return peak.tree.named([alignment.sequences.names[row] for row in order]), peak.model


class _Proposals:
    """Trees near one tree, with lengths that suit the sites that are expected under it."""

    def __init__(self, patterns: Patterns, tree: Tree, model: Model) -> None:
        self._columns = Columns(patterns.codes.T, patterns.weights).heaviest(model, MOST_POOLED_BYTES)
        self._climber = self._columns.climber(model, THOROUGH)
        self._tree = tree
        self._model = model

    def ascended(self) -> Tree:
        """What raises the likelihood of the expected sites raises that of the DAG too, by the EM inequality."""
        return ascended(self._climber, Arcs.with_lengths_of(self._tree), self._model).named(self._tree.taxa)

    def neighbours(self) -> list[Tree]:
        """The interchanges of the weakest branches, weakest first."""
        tree = self._tree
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


def search(likelihood: DagLikelihood, start: Fit, most_trees: int | None, threads: int | None) -> list[Fit]:
    """Every topology whose branch lengths were optimised on the way up from `start`.

    When interchanges and regrafting find nothing new, the closest neighbours are fitted in full, until one is better.
    """
    model = start.model

    def with_fitted_lengths(tree: Tree) -> Fit:
        return fit(likelihood, tree, model, lengths=True, parameters=False)

    best = start
    visited = {best.tree.topology: best}
    while len(best.tree.taxa) > LEAST_LEAVES and (most_trees is None or len(visited) < most_trees):
        proposals = _Proposals(likelihood.expected_patterns(best.tree, model)[1], best.tree, model)
        fresh = [proposals.ascended()]
        if fresh[0].topology in visited:
            fresh = [tree for tree in proposals.neighbours() if tree.topology not in visited]
        if not fresh:
            break
        if most_trees is not None:
            fresh = fresh[: most_trees - len(visited)]
        fits = thread_map(with_fitted_lengths, map(proposals.with_lengths, fresh), threads)
        for fitted in track(fits, "trees", len(fresh)):
            visited[fitted.tree.topology] = fitted
            if fitted.ln_likelihood > best.ln_likelihood + _LEAST_GAIN:
                best = fitted
                break
    return list(visited.values())
