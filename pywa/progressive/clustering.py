"""Trees from distances. A tree is its list of joins: join k makes node n + k, after the n leaves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.progressive import clustering_kernels as kernels


class Joins(NamedTuple):
    """The two children of each inner node, and the length of the branch above each node but the root."""

    children: NDArray[np.int32]
    lengths: NDArray[np.float64]


def neighbour_joining(distances: NDArray[np.float64]) -> Joins:
    """Saitou and Nei's method. The root is on the last branch, and negative lengths become 0."""
    count = len(distances)
    table, nodes = np.array(distances, float), list(range(count))
    children, lengths = np.empty((count - 1, 2), np.int32), np.zeros(2 * count - 2)
    for size in range(count, 1, -1):
        active = table[:size, :size]
        spread = active.sum(axis=1) / max(size - 2, 1)
        criterion = active - spread - spread[:, None]
        np.fill_diagonal(criterion, np.inf)
        first, second = sorted(divmod(int(criterion.argmin()), size))
        between = active[first, second]
        lengths[nodes[first]] = min(max((between + spread[first] - spread[second]) / 2, 0), max(between, 0))
        lengths[nodes[second]] = max(between - lengths[nodes[first]], 0)
        children[count - size] = nodes[first], nodes[second]
        active[first] = active[:, first] = (active[first] + active[second] - between) / 2
        active[second] = active[-1]
        active[:, second] = active[:, -1]
        nodes[first], nodes[second] = 2 * count - size, nodes[size - 1]
    return Joins(children, lengths)


def _agglomerated(similarity: NDArray[np.float64], linkage: int) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    count = len(similarity)
    children, levels = np.empty((count - 1, 2), np.int32), np.empty(count - 1)
    nodes = np.arange(count, dtype=np.int32)
    kernels.agglomerate(np.array(similarity, float), linkage, np.ones(count), nodes, nodes.copy(), children, levels)
    return children, levels


def upgma(distances: NDArray[np.float64]) -> Joins:
    children, levels = _agglomerated(-distances, kernels.BY_SIZE)
    heights, lengths = np.append(np.zeros(len(distances)), -levels / 2), np.empty(children.size)
    lengths[children] = np.maximum(heights[len(distances) :, None] - heights[children], 0)
    return Joins(children, lengths)


def jittered(distances: NDArray[np.float64], deviation: float, random: np.random.Generator) -> NDArray[np.float64]:
    """Each distance times a log-normal factor."""
    noise = np.triu(random.normal(0, deviation, distances.shape), 1)
    return distances * np.exp(noise + noise.T)


def expected_accuracy_tree(accuracy: NDArray[np.float64]) -> NDArray[np.int32]:
    """ProbCons's guide tree: a cluster is only as reliable as the join that made it."""
    return _agglomerated(accuracy, kernels.PROBCONS)[0]


def sequence_weights(tree: Joins) -> NDArray[np.float64]:
    """ClustalW's: each branch is shared equally among the leaves below it. They average 1."""
    leaves, joins = len(tree.children) + 1, tree.children.tolist()
    sizes = [1] * leaves
    for left, right in joins:
        sizes.append(sizes[left] + sizes[right])
    shares, weights = (tree.lengths / sizes[:-1]).tolist(), [0.0] * len(sizes)
    for node, children in reversed(list(enumerate(joins, leaves))):
        for child in children:
            weights[child] = weights[node] + shares[child]
    own = np.array(weights[:leaves]) + 1e-3 * max(*weights, 1e-9)
    return own / own.mean()
