"""Guide trees for score-based alignment: from distances or from the user, and rooted at the midpoint."""

from typing import NamedTuple

import numpy as np

from pywa.alphabet import Alphabet
from pywa.pairs.distances import pair_distances
from pywa.sequences import Sequences
from pywa.trees.clustering import Joins, neighbour_joining, upgma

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
    """Each node's parent and distance as seen from `start`, parents first."""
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
    """The middle of the longest path. The leaf that is farthest from any node is one end of that path."""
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
    """A polytomy becomes a ladder of joins with no length between them."""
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


def _midpoint_rooted(branches: list[_Branch], leaves: int) -> Joins:
    around = _neighbours(branches)
    return _rooted(around, leaves, _midpoint(around, leaves))


def _tree_from_file(path: str, sequences: Sequences) -> Joins:
    from pywa.trees.newick import read_trees

    leaves = len(sequences)
    (tree,) = read_trees(path, sequences, max_trees=1)
    # A tree that is read has its leaves in the order of their names.
    numbers = [*sequences.name_order.tolist(), *range(leaves, len(tree.splits) + 1)]
    lengths = np.nan_to_num(tree.lengths, nan=_LENGTH_IF_NOT_GIVEN).clip(0).tolist()
    branches = [_Branch(numbers[node], parent, lengths[node]) for node, parent in enumerate(tree.parents.tolist())]
    if tree.root is None:
        return _midpoint_rooted(branches, leaves)
    one, other, length = branches[tree.splits.index(tree.root)]
    return _rooted(_neighbours(branches), leaves, _Root(one, other, along=length / 2))


def guide_tree(sequences: Sequences, alphabet: Alphabet, choice: str, threads: int | None) -> Joins:
    """`choice` is "nj", "upgma", or the path of a tree, which keeps its root if it has one."""
    leaves = len(sequences)
    if choice == "upgma" or leaves == 1:
        return upgma(pair_distances(sequences, alphabet, threads))
    if choice != "nj":
        return _tree_from_file(choice, sequences)
    joins = neighbour_joining(pair_distances(sequences, alphabet, threads))
    branches = [
        _Branch(child, node, joins.lengths[child])
        for node, children in enumerate(joins.children.tolist(), leaves)
        for child in children
    ]
    return _midpoint_rooted(branches, leaves)
