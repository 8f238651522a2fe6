"""Roots an unrooted tree, at its midpoint or on a given branch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pywa.trees.clustering import Joins
from pywa.trees.tree import Tree

# Each node's neighbours, with the length of the branch to each. Leaves come first.
Neighbours = list[dict[int, float]]
_NO_NODE = -1
_LENGTH_IF_NOT_GIVEN = 1


class _Branch(NamedTuple):
    one: int
    other: int
    length: float


class _Reached(NamedTuple):
    parent: int
    distance: float


class _Root(NamedTuple):
    """A point on the branch between two nodes, `along` from the first."""

    one: int
    other: int
    along: float


def _neighbours(branches: list[_Branch]) -> Neighbours:
    around: Neighbours = [{} for _ in range(len(branches) + 1)]
    for one, other, length in branches:
        around[one][other] = around[other][one] = length
    return around


def _walk(around: Neighbours, start: int, avoiding: int = _NO_NODE) -> dict[int, _Reached]:
    """Return each node's parent and distance as seen from `start`, parents first."""
    reached = {start: _Reached(parent=avoiding, distance=0.0)}
    waiting = [start]
    while waiting:
        node = waiting.pop()
        for other, length in around[node].items():
            if other != reached[node].parent:
                reached[other] = _Reached(parent=node, distance=reached[node].distance + length)
                waiting.append(other)
    return reached


def _midpoint(around: Neighbours, leaves: int) -> _Root:
    """Return the middle of the longest path. The leaf that is farthest from any node is one end of that path."""
    from_first = _walk(around, 0)
    one_end = max(range(leaves), key=lambda leaf: from_first[leaf].distance)
    reached = _walk(around, one_end)
    other_end = max((leaf for leaf in range(leaves) if leaf != one_end), key=lambda leaf: reached[leaf].distance)
    half = reached[other_end].distance / 2
    node = other_end
    while reached[reached[node].parent].distance > half:
        node = reached[node].parent
    return _Root(node, reached[node].parent, along=reached[node].distance - half)


def _rooted(around: Neighbours, leaves: int, root: _Root) -> Joins:
    """Return the tree with this root. A polytomy becomes a ladder of joins with no length between them."""
    children: list[tuple[int, int]] = []
    lengths = np.zeros(2 * leaves - 1)

    def joined(subtrees: list[int]) -> int:
        top, *others = subtrees
        for other in others:
            children.append((top, other))
            top = leaves + len(children) - 1
        return top

    def half_tree(top: int, avoided: int, stem: float) -> int:
        """Join all that is on one side of the root, children first. Returns the new number of its top."""
        below: dict[int, list[int]] = {}
        for node, (parent, _) in reversed(_walk(around, top, avoided).items()):
            number = node if node < leaves else joined(below.pop(node))
            lengths[number] += stem if node == top else around[node][parent]
            below.setdefault(parent, []).append(number)
        return number

    one_half = half_tree(root.one, root.other, stem=root.along)
    other_half = half_tree(root.other, root.one, stem=around[root.one][root.other] - root.along)
    joined([one_half, other_half])
    return Joins(np.array(children, np.int32), lengths[:-1].clip(0))


def midpoint_rooted(joins: Joins) -> Joins:
    """Return the same unrooted tree, with its root at the middle of the longest path between two leaves."""
    leaves = len(joins.children) + 1
    branches = [
        _Branch(child, node, joins.lengths[child])
        for node, children in enumerate(joins.children.tolist(), leaves)
        for child in children
    ]
    around = _neighbours(branches)
    return _rooted(around, leaves, _midpoint(around, leaves))


def rooted(tree: Tree, leaf_numbers: Sequence[int]) -> Joins:
    """Return the tree rooted on the branch where its file had the root, or else at its midpoint.

    `leaf_numbers` has the number that each of its taxa gets.
    """
    leaves = len(leaf_numbers)
    numbers = [*leaf_numbers, *range(leaves, len(tree.splits) + 1)]
    lengths = np.nan_to_num(tree.lengths, nan=_LENGTH_IF_NOT_GIVEN).clip(0).tolist()
    branches = [_Branch(numbers[node], parent, lengths[node]) for node, parent in enumerate(tree.parents.tolist())]
    around = _neighbours(branches)
    if tree.root is None:
        return _rooted(around, leaves, _midpoint(around, leaves))
    one, other, length = branches[tree.splits.index(tree.root)]
    return _rooted(around, leaves, _Root(one, other, along=length / 2))
