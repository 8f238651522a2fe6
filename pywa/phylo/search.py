"""A tree search for when there is no sample of trees: neighbour joining, then interchanges under the DAG likelihood."""

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.phylo.fitting import Fit, fit
from pywa.phylo.likelihood import DagLikelihood, Patterns
from pywa.phylo.models import Model
from pywa.phylo.tree import Tree, split_key
from pywa.progress import track
from pywa.progressive.clustering import neighbour_joining
from pywa.resources import thread_map

_LEAST_GAIN = 0.01  # in log likelihood
_MOST_NEIGHBOURS = 40
# Caps a saturated distance at about 3 substitutions for each site.
_LEAST_UNSATURATED = 0.02


def _jukes_cantor(codes: NDArray[np.uint8], states: int) -> NDArray[np.float64]:
    """d = -b ln(1 - p / b), where p is the share of differing letters, and b = 1 - 1 / states is that at saturation."""

    def shared_columns(present: NDArray[np.bool_]) -> NDArray[np.float32]:
        return present.astype(np.float32) @ present.T.astype(np.float32)

    same = sum(shared_columns(codes == state) for state in range(states))
    differing = 1 - same / np.maximum(shared_columns(codes < states), 1).astype(float)
    saturation = 1 - 1 / states
    distances = -saturation * np.log(np.maximum(1 - differing / saturation, _LEAST_UNSATURATED))
    np.fill_diagonal(distances, 0)
    return distances


def starting_tree(alignment: Alignment, alphabet: Alphabet) -> Tree:
    """Neighbour joining on Jukes-Cantor distances, for 4 or 20 states."""
    order = alignment.sequences.name_order
    count = len(order)
    distances = _jukes_cantor(alphabet.encode(alignment.letters[order]), len(alphabet.states))
    joins = neighbour_joining(distances)
    sides = [1 << leaf for leaf in range(count)]
    for left, right in joins.children[:-1].tolist():
        sides.append(sides[left] | sides[right])
    branches: dict[int, float] = dict.fromkeys(sides[:count], 0.0)
    for side, length in zip(sides, joins.lengths.tolist(), strict=False):
        split = split_key(side, count)
        branches[split] = branches.get(split, 0) + length  # the root's two branches are one
    return Tree(tuple(alignment.sequences.names[row] for row in order), branches)


def _interchanges(patterns: Patterns, tree: Tree, model: Model, split: int, threads: int | None) -> list[Fit]:
    """The two other resolutions of a branch, each at the best of a few lengths, on the expected sites."""
    length = tree.branches[split]
    trial_lengths = (length, length / 4, length + 0.03)  # the last lets a branch of no length open

    def scored(other: int) -> Fit:
        trials = [tree.replacing(split, other, trial) for trial in trial_lengths]
        return max((Fit(trial, model, patterns.ln_likelihood(trial, model)) for trial in trials), key=_value)

    return list(thread_map(scored, tree.alternatives(split), threads))


def _value(fitted: Fit) -> float:
    return fitted.ln_likelihood


def _sweep(patterns: Patterns, tree: Tree, model: Model, threads: int | None) -> tuple[Tree, list[Fit]]:
    """Take each interchange that improves the likelihood of these sites. Returns the tree, and all those tried."""
    value = patterns.ln_likelihood(tree, model)
    tried = []
    for split in track(sorted(tree.topology), "interchanges", len(tree.topology)):
        neighbours = _interchanges(patterns, tree, model, split, threads)
        tried += neighbours
        better = max(neighbours, key=_value)
        if better.ln_likelihood > value + _LEAST_GAIN:
            tree = better.tree
            value = better.ln_likelihood
    return tree, tried


def search(likelihood: DagLikelihood, start: Fit, most_trees: int | None, threads: int | None) -> list[Fit]:
    """Every topology whose branch lengths were optimised on the way up from `start`.

    A sweep takes each interchange that improves the likelihood of the expected sites, which by the EM
    inequality improves that of the DAG. When none does, the closest neighbours are fitted in full,
    until one is better.
    """
    model = start.model

    def with_fitted_lengths(tree: Tree) -> Fit:
        return fit(likelihood, tree, model, lengths=True, parameters=False)

    best = start
    visited = {best.tree.topology: best}
    while most_trees is None or len(visited) < most_trees:
        _, patterns = likelihood.expected_patterns(best.tree, model)
        swept, tried = _sweep(patterns, best.tree, model, threads)
        if swept.topology in visited:
            closest = sorted(tried, key=_value, reverse=True)[:_MOST_NEIGHBOURS]
            candidates = {neighbour.tree.topology: neighbour.tree for neighbour in closest}
            fresh = [tree for topology, tree in candidates.items() if topology not in visited]
        else:
            fresh = [swept]
        if not fresh:
            break
        if most_trees is not None:
            fresh = fresh[: most_trees - len(visited)]
        for fitted in thread_map(with_fitted_lengths, fresh, threads):
            visited[fitted.tree.topology] = fitted
            if _value(fitted) > _value(best) + _LEAST_GAIN:
                best = fitted
                break
    return list(visited.values())
