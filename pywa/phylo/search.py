"""A tree search for when there is no sample of trees: neighbour joining, then interchanges under the DAG likelihood."""

import numpy as np

from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.phylo.fitting import Fit, fit
from pywa.phylo.likelihood import DagLikelihood, Patterns
from pywa.phylo.models import Model
from pywa.phylo.tree import Tree, split_key
from pywa.progress import track
from pywa.progressive.clustering import neighbour_joining
from pywa.resources import thread_map

_LEAST_GAIN = 0.01
_MOST_NEIGHBOURS = 40


def starting_tree(alignment: Alignment, alphabet: Alphabet) -> Tree:
    """Neighbour joining on Jukes-Cantor distances, for 4 or 20 states."""
    order, states = alignment.sequences.name_order, len(alphabet.states)
    codes, count = alphabet.encode(alignment.letters[order]), len(order)

    def together(present: np.ndarray) -> np.ndarray:
        return present.astype(np.float32) @ present.T.astype(np.float32)

    same = sum(together(codes == state) for state in range(states))
    saturation = 1 - 1 / states
    differing = 1 - same / np.maximum(together(codes < states), 1).astype(float)
    distances = -saturation * np.log(np.maximum(1 - differing / saturation, 0.02))
    np.fill_diagonal(distances, 0)
    joins = neighbour_joining(distances)
    sides = [1 << leaf for leaf in range(count)]
    for left, right in joins.children[:-1].tolist():
        sides.append(sides[left] | sides[right])
    branches: dict[int, float] = dict.fromkeys(sides[:count], 0.0)
    for side, length in zip(sides, joins.lengths.tolist(), strict=False):
        branches[split_key(side, count)] = branches.get(split_key(side, count), 0) + length
    return Tree(tuple(alignment.sequences.names[row] for row in order), branches)


def _interchanges(patterns: Patterns, tree: Tree, model: Model, split: int, threads: int | None) -> list[Fit]:
    """The two other resolutions of a branch, each at the best of a few lengths, on the expected sites."""
    length = tree.branches[split]

    def scored(other: int) -> Fit:
        trials = [tree.replacing(split, other, trial) for trial in (length, length / 4, length + 0.03)]
        return max((Fit(trial, model, patterns.ln_likelihood(trial, model)) for trial in trials), key=_value)

    return list(thread_map(scored, tree.alternatives(split), threads))


def _value(fitted: Fit) -> float:
    return fitted.ln_likelihood


def search(likelihood: DagLikelihood, start: Fit, most_trees: int | None, threads: int | None) -> list[Fit]:
    """Every topology whose branch lengths were optimised on the way up from `start`.

    A sweep takes each interchange that improves the likelihood of the expected sites, which by the EM
    inequality improves that of the DAG. When none does, the closest neighbours are fitted in full,
    until one is better.
    """
    best, model = start, start.model
    visited = {best.tree.topology: best}
    while most_trees is None or len(visited) < most_trees:
        tree = best.tree
        patterns = likelihood.expected_patterns(tree, model)[1]
        value, neighbours = patterns.ln_likelihood(tree, model), []
        for split in track(sorted(tree.topology), "interchanges", len(tree.topology)):
            neighbours += _interchanges(patterns, tree, model, split, threads)
            if _value(better := max(neighbours[-2:], key=_value)) > value + _LEAST_GAIN:
                tree, value = better.tree, better.ln_likelihood
        closest = [neighbour.tree for neighbour in sorted(neighbours, key=_value, reverse=True)[:_MOST_NEIGHBOURS]]
        candidates = {t.topology: t for t in (closest if tree.topology in visited else [tree])}
        fresh = [t for topology, t in candidates.items() if topology not in visited]
        if not fresh:
            break
        fresh = fresh[: most_trees and most_trees - len(visited)]
        for fitted in thread_map(lambda t: fit(likelihood, t, model, lengths=True, parameters=False), fresh, threads):
            visited[fitted.tree.topology] = fitted
            if _value(fitted) > _value(best) + _LEAST_GAIN:
                best = fitted
                break
    return list(visited.values())
