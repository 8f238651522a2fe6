"""Trees from distances. A tree is its list of joins: join k makes node n + k, after the n leaves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.trees import clustering_kernels as kernels

# Every weight gets this share of the largest, so that copies of the root's sequence still count.
_LEAST_WEIGHT_SHARE = 1e-3


class Joins(NamedTuple):
    """The two children of each inner node, and the length of the branch above each node but the root."""

    children: NDArray[np.int32]
    lengths: NDArray[np.float64]


def subtree_sizes(children: NDArray[np.int32]) -> list[int]:
    """Return the number of leaves below each node."""
    sizes = [1] * (len(children) + 1)
    for left, right in children.tolist():
        sizes.append(sizes[left] + sizes[right])
    return sizes


def neighbour_joining(distances: NDArray[np.float64]) -> Joins:
    """Return Saitou and Nei's neighbour-joining tree. The root is on the last branch, and no length is negative.

    Each step joins the pair with the least d(a, b) - r(a) - r(b), where r(a) = sum of d(a, .) / (size - 2).
    """
    count = len(distances)
    children = np.empty((count - 1, 2), np.int32)
    lengths = np.zeros(2 * count - 2)
    nodes = np.arange(count, dtype=np.int32)
    kernels.join_neighbours(np.array(distances, float), np.empty(count), nodes, children, lengths)
    return Joins(children, lengths)


def _agglomerated(similarity: NDArray[np.float64], linkage: int) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Return the children of each join of an agglomerative clustering, and their similarity."""
    count = len(similarity)
    sizes = np.ones(count)
    nodes = np.arange(count, dtype=np.int32)
    partners = np.empty(count, np.int32)
    children = np.empty((count - 1, 2), np.int32)
    levels = np.empty(count - 1)
    kernels.agglomerate(np.array(similarity, float), linkage, sizes, nodes, partners, children, levels)
    return children, levels


def upgma(distances: NDArray[np.float64]) -> Joins:
    """Return the UPGMA tree. Each step joins the two clusters with the least mean distance, at half that height."""
    children, levels = _agglomerated(-distances, kernels.BY_SIZE)
    join_heights = -levels / 2
    heights = np.append(np.zeros(len(distances)), join_heights)
    lengths = np.empty(children.size)
    lengths[children] = np.maximum(join_heights[:, None] - heights[children], 0)
    return Joins(children, lengths)


def jittered(distances: NDArray[np.float64], deviation: float, random: np.random.Generator) -> NDArray[np.float64]:
    """Return each distance times a log-normal factor."""
    noise = np.triu(random.normal(0, deviation, distances.shape), 1)
    return distances * np.exp(noise + noise.T)


def expected_accuracy_tree(accuracy: NDArray[np.float64]) -> NDArray[np.int32]:
    """Return ProbCons's guide tree, in which a cluster is only as reliable as the join that made it."""
    children, _ = _agglomerated(accuracy, kernels.PROBCONS)
    return children


def sequence_weights(tree: Joins) -> NDArray[np.float64]:
    """Return ClustalW's weights, which average 1. Each branch is shared equally among the leaves below it."""
    leaves = len(tree.children) + 1
    sizes = subtree_sizes(tree.children)
    shares = (tree.lengths / sizes[:-1]).tolist()
    from_root = [0.0] * len(sizes)
    for node, children in reversed(list(enumerate(tree.children.tolist(), leaves))):
        for child in children:
            from_root[child] = from_root[node] + shares[child]
    weights = np.array(from_root[:leaves]) + _LEAST_WEIGHT_SHARE * max(*from_root, 1e-9)
    return weights / weights.mean()


def upgma_weights(distances: NDArray[np.float64]) -> NDArray[np.float64]:
    return sequence_weights(upgma(distances))
