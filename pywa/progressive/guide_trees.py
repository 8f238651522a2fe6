"""Guide trees for score-based alignment: from distances or from the user, and rooted at the midpoint."""

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs import engine
from pywa.pairs.hmm.model import default_model
from pywa.pairs.pairing import all_pairs, encoded, map_pairs
from pywa.pairs.sparse_pairs import word_distances
from pywa.progressive.clustering import Joins, neighbour_joining, upgma
from pywa.sequences import Sequences

# Each node's neighbours, with the length of the branch to each. Leaves come first.
Neighbours = list[dict[int, float]]
_MOST_CELLS = 2e10


def pair_distances(sequences: Sequences, alphabet: Alphabet, threads: int | None) -> NDArray[np.float64]:
    """One less the identical pairs that an alignment is expected to have, over the shorter length; from words if too
    large.
    """
    if float(len(sequences.letters)) ** 2 / 2 > _MOST_CELLS:
        return word_distances(sequences, alphabet)
    codes = encoded(sequences, alphabet)
    prepared, distances = [default_model(alphabet).prepare(one) for one in codes], np.zeros((len(codes), len(codes)))

    def distance(x: int, y: int) -> float:
        rows, columns, values = engine.posterior(prepared[x].against(prepared[y])).matches
        return 1 - float(values[codes[x][rows] == codes[y][columns]].sum()) / max(min(len(codes[x]), len(codes[y])), 1)

    distances[np.triu_indices(len(codes), 1)] = list(
        map_pairs(distance, all_pairs(sequences), sequences, threads, "distances")
    )
    return distances + distances.T


def _neighbours(arcs: list[tuple[int, int, float]]) -> Neighbours:
    around: Neighbours = [{} for _ in range(len(arcs) + 1)]
    for one, other, length in arcs:
        around[one][other] = around[other][one] = length
    return around


def _walk(around: Neighbours, start: int, avoiding: int = -1) -> dict[int, tuple[int, float]]:
    """Each node's parent and distance as seen from `start`, parents first."""
    reached, waiting = {start: (avoiding, 0.0)}, [start]
    while waiting:
        parent, distance = reached[node := waiting.pop()]
        for other, length in around[node].items():
            if other != parent:
                reached[other] = node, distance + length
                waiting.append(other)
    return reached


def _midpoint(around: Neighbours, leaves: int) -> tuple[int, int, float]:
    """The branch at the middle of the longest path, and how far along it from its first end."""
    from_first = _walk(around, 0)
    one_end = max(range(leaves), key=lambda leaf: from_first[leaf][1])
    reached = _walk(around, one_end)
    node = max((leaf for leaf in range(leaves) if leaf != one_end), key=lambda leaf: reached[leaf][1])
    half = reached[node][1] / 2
    while reached[reached[node][0]][1] > half:
        node = reached[node][0]
    return node, reached[node][0], reached[node][1] - half


def _rooted(around: Neighbours, leaves: int, one: int, other: int, along: float) -> Joins:
    """A polytomy becomes a ladder of joins with no length between them."""
    children: list[tuple[int, int]] = []
    lengths = np.zeros(2 * leaves - 1)

    def joined(numbers: list[int]) -> int:
        for number in numbers[1:]:
            children.append((numbers[0], number))
            numbers[0] = leaves + len(children) - 1
        return numbers[0]

    tops = []
    for top, avoided, stem in ((one, other, along), (other, one, around[one][other] - along)):
        below: dict[int, list[int]] = {}
        for node, (parent, _) in reversed(_walk(around, top, avoided).items()):
            number = node if node < leaves else joined(below.pop(node))
            lengths[number] += stem if node == top else around[node][parent]
            below.setdefault(parent, []).append(number)
        tops += below[avoided]
    joined(tops)
    return Joins(np.array(children, np.int32), lengths[:-1].clip(0))


def _midpoint_rooted(arcs: list[tuple[int, int, float]], leaves: int) -> Joins:
    around = _neighbours(arcs)
    return _rooted(around, leaves, *_midpoint(around, leaves))


def guide_tree(sequences: Sequences, alphabet: Alphabet, choice: str, threads: int | None) -> Joins:
    """`choice` is "nj", "upgma", or the path of a tree, which keeps its root if it has one."""
    leaves = len(sequences)
    if choice == "upgma" or leaves == 1:
        return upgma(pair_distances(sequences, alphabet, threads))
    if choice == "nj":
        joins = neighbour_joining(pair_distances(sequences, alphabet, threads))
        by_node = enumerate(joins.children.tolist(), leaves)
        return _midpoint_rooted(
            [(child, node, joins.lengths[child]) for node, both in by_node for child in both], leaves
        )
    from pywa.phylo.newick import read_trees

    (tree,) = read_trees(choice, sequences, max_trees=1)
    numbers = [*sequences.name_order.tolist(), *range(leaves, len(tree.splits) + 1)]
    lengths = np.nan_to_num(tree.lengths, nan=1).clip(0).tolist()
    arcs = [(numbers[node], parent, lengths[node]) for node, parent in enumerate(tree.parents.tolist())]
    if tree.root is None:
        return _midpoint_rooted(arcs, leaves)
    one, other, length = arcs[tree.splits.index(tree.root)]
    return _rooted(_neighbours(arcs), leaves, one, other, length / 2)
