"""Conversions, pruning, NNI neighbours and rooting of trees."""

from itertools import combinations

import numpy as np
import pytest

import pywa
from pywa.trees.arcs import Arcs
from pywa.trees.clustering import neighbour_joining
from pywa.trees.newick import as_trees
from pywa.trees.rooting import midpoint_rooted, rooted

SIX = "((a:1,b:2):3,(c:4,d:5):6,(e:7,f:20):9);"


def parsed(newick, names="abcdef"):
    return as_trees([newick], pywa.Sequences.from_dict(dict.fromkeys(names, "A")))[0]


def depths(joins):
    """Each leaf's distance from the root."""
    leaves = len(joins.children) + 1
    found = np.zeros(2 * leaves - 1)
    for node, children in reversed(list(enumerate(joins.children, leaves))):
        found[children] = found[node] + joins.lengths[children]
    return found[:leaves].tolist()


def test_arcs_keep_the_topology_and_the_lengths():
    tree = parsed(SIX)
    assert Arcs.with_lengths_of(tree).named(tree.taxa).branches == tree.branches
    assert Arcs.from_tree(tree, "fdca").named("fdca").newick(lengths=False) == "(a,(c,d),f);"
    star = parsed("((a,b),c,d,e,f);")
    resolved = Arcs.from_tree(star, star.taxa).named(star.taxa)
    assert resolved.is_resolved and star.topology < resolved.topology


def test_pruning_adds_up_the_branches_that_merge():
    assert parsed(SIX).pruned("acde").newick() == "(a:4,(c:4,d:5):6,e:16);"


def test_each_inner_branch_has_two_other_compatible_resolutions():
    tree = parsed(SIX)
    for split in tree.topology:
        others = set(tree.nni_splits(split))
        assert len(others - tree.topology) == 2
        for other in others:
            neighbour = tree.replacing(split, other, 1)
            assert neighbour.is_resolved
            assert all(one & two in (0, one, two) for one, two in combinations(neighbour.topology, 2))


def test_the_root_is_at_the_midpoint_or_where_the_tree_has_it():
    from_midpoint = [13, 14, 19, 20, 7, 20]  # the longest path is the 40 from d to f
    assert depths(rooted(parsed(SIX), range(6))) == from_midpoint
    assert depths(rooted(parsed(SIX), [5, 4, 3, 2, 1, 0])) == from_midpoint[::-1]
    assert depths(rooted(parsed("((a:1,b:2):1,(c:4,d:9):1);", "abcd"), range(4))) == [2, 3, 5, 10]
    branches = parsed(SIX).branches.items()
    paths = [[sum(t for side, t in branches if (side >> i ^ side >> j) & 1) for j in range(6)] for i in range(6)]
    assert depths(midpoint_rooted(neighbour_joining(np.array(paths)))) == pytest.approx(from_midpoint)
