"""Guide trees for score-based alignment: from distances or from the user, and rooted at the midpoint."""

from pywa.alphabet import Alphabet
from pywa.pairs.distances import pair_distances
from pywa.sequences import Sequences
from pywa.trees.clustering import Joins, neighbour_joining, upgma
from pywa.trees.rooting import midpoint_rooted, rooted


def guide_tree(sequences: Sequences, alphabet: Alphabet, choice: str, threads: int | None) -> Joins:
    """Return the guide tree for `choice`: "nj", "upgma", or the path of a tree, which keeps its root if it has one."""
    if choice == "upgma" or len(sequences) == 1:
        return upgma(pair_distances(sequences, alphabet, threads))
    if choice == "nj":
        return midpoint_rooted(neighbour_joining(pair_distances(sequences, alphabet, threads)))
    from pywa.trees.newick import read_trees

    (tree,) = read_trees(choice, sequences, max_trees=1)
    # A tree that is read has its leaves in the order of their names.
    return rooted(tree, sequences.name_order.tolist())
