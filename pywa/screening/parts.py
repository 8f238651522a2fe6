"""What was made for all the rows, cut down to a block; and what was made for each block, joined."""

from typing import TYPE_CHECKING

from pywa.coding.frames import Reading
from pywa.sequences import Sequences

if TYPE_CHECKING:
    from pywa.phylo.tree import Tree


def pruned(tree: "Tree", names: tuple[str, ...]) -> "Tree":
    """The tree of three or more of its taxa. Branches that come to part the same taxa add up."""
    from pywa.phylo.tree import Tree, split_key

    wanted = set(names)
    kept = [bit for bit, name in enumerate(tree.taxa) if name in wanted]
    if len(kept) == len(tree.taxa):
        return tree
    branches: dict[int, float] = {}
    for split, length in tree.branches.items():
        side = sum((split >> old & 1) << new for new, old in enumerate(kept))
        if 0 < side.bit_count() < len(kept):
            key = split_key(side, len(kept))
            branches[key] = branches.get(key, 0) + length
    return Tree(tuple(tree.taxa[bit] for bit in kept), branches)


def joined_reading(sequences: Sequences, blocks: list[list[int]], readings: list[Reading]) -> Reading:
    """Of all the rows. One that is in no block is read in threes from its start."""
    if len(blocks[0]) == len(sequences):
        return readings[0]
    read = {
        row: starts
        for block, reading in zip(blocks, readings, strict=True)
        for row, starts in zip(block, reading.starts, strict=True)
    }
    return Reading.of_some(sequences, readings[0].genetic_code, read)
