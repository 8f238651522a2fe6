"""The first guide tree, made before any alignment: from k-mers, and from edit distances where those say nothing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs.distances import chance_edit_distances, edit_distances, kmer_distances, kmer_p_distances
from pywa.sequences import Sequences
from pywa.trees.clustering import Joins, upgma

# Past this k-mer distance, shared k-mers no longer tell a sequence's relatives from the rest.
_KMERS_SAY_NOTHING = 0.9
# An edit distance says something if it is below chance by so many times the root of the shorter length.
_LEAST_EDIT_EVIDENCE = 0.45
_MOST_EDIT_CELLS = 4e12
# Edit distances are slow, so they are computed for only so many rows of each cluster.
_DELEGATES = 2
# In substitutions for each site: the distance of sequences with no sign of kinship, and the least branch among them.
_FAR, _LEAST_STEM = 2.0, 0.05
# UPGMA averages, so two clusters are joined if a good part of their pairs are evident relatives.
_UNRELATED, _LAST_JOIN = 2.4, 2.2
# Clusters of fragments stay apart though each has a row so near to one longer row.
_LINKED = 0.4


class Guide(NamedTuple):
    """`clusters` counts the groups of rows that no pairwise similarity links to each other."""

    tree: Joins
    clusters: int


def corrected(p_distances: NDArray[np.float64], alphabet: Alphabet) -> NDArray[np.float64]:
    """Return substitutions for each site, under exponentially distributed rates: d = b (1 / (1 - p / b) - 1)."""
    saturation = 0.93 if alphabet.is_protein else 0.75
    return np.minimum(saturation * (1 / np.maximum(1 - p_distances / saturation, 1e-3) - 1), _FAR)


def _by_edits(sequences: Sequences, alphabet: Alphabet, threads: int | None) -> NDArray[np.float64]:
    """Return the corrected distance of each pair, or `_UNRELATED` where chance would give its edit distance."""
    lengths = sequences.lengths.clip(1).astype(float)
    shorter = np.minimum.outer(lengths, lengths)
    chance, at_equal_lengths = chance_edit_distances(sequences)
    saved = chance - edit_distances(sequences, threads)
    share = (at_equal_lengths - saved / shorter).clip(0)
    # Near chance, the best edit script is shorter than the true one.
    distances = corrected(share * (1 + 0.1 * (share / at_equal_lengths) ** 4), alphabet)
    return np.where(saved > _LEAST_EDIT_EVIDENCE * np.sqrt(shorter), distances, _UNRELATED)


class _Clusters(NamedTuple):
    """UPGMA's joins among evident relatives, each node's height, and the rows of each cluster by its root."""

    joins: list[list[int]]
    heights: list[float]
    members: dict[int, list[int]]


def _clustered(distances: NDArray[np.float64]) -> _Clusters:
    tree = upgma(distances)
    heights = [0.0] * len(distances)
    members = {row: [row] for row in range(len(distances))}
    joins = []
    for left, right in tree.children.tolist():
        height = heights[left] + tree.lengths[left]
        if 2 * height > _LAST_JOIN:
            break
        members[len(heights)] = members.pop(left) + members.pop(right)
        heights.append(height)
        joins.append([left, right])
    return _Clusters(joins, heights, members)


def _delegates(clusters: _Clusters, distances: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return, for each row, the nearest of a few rows that are spread over its cluster."""
    delegates = np.empty(len(distances), np.int64)
    for rows in clusters.members.values():
        chosen = np.array(rows)[np.unique(np.linspace(0, len(rows) - 1, _DELEGATES).astype(int))]
        delegates[rows] = chosen[distances[np.ix_(rows, chosen)].argmin(axis=1)]
    return delegates


def _ladder(members: dict[int, list[int]], distances: NDArray[np.float64]) -> list[int]:
    """Return the roots of the clusters, largest first, but with those ahead that a row links to an earlier one.

    So fragments of two genes do not meet before a genome that spans both.
    """
    roots = sorted(members, key=lambda root: -len(members[root]))
    rank_of = np.empty(len(distances), np.int64)
    for rank, root in enumerate(roots):
        rank_of[members[root]] = rank
    is_linked, is_left = np.zeros(len(roots), bool), np.ones(len(roots), bool)
    ladder = []
    for _ in roots:
        rank = int(np.argmax(is_left * (1 + is_linked)))
        ladder.append(roots[rank])
        is_left[rank] = False
        is_linked[rank_of[distances[members[roots[rank]]].min(axis=0) < _LINKED]] = True
    return ladder


def guide_tree(sequences: Sequences, alphabet: Alphabet, threads: int | None) -> Guide:
    """Return UPGMA's tree within each cluster of evident relatives, with the clusters on a ladder, largest first.

    So each distant cluster meets the profile of all before it, whose conserved sites show what no pair would.
    """
    by_kmers = kmer_distances(sequences, alphabet)
    distances = corrected(kmer_p_distances(by_kmers, sequences, alphabet), alphabet)
    distances[by_kmers > _KMERS_SAY_NOTHING] = _UNRELATED
    joins, heights, members = clusters = _clustered(distances)
    if len(members) > 1:
        rows, place = np.unique(_delegates(clusters, distances), return_inverse=True)
        if float(sequences.lengths[rows].sum()) ** 2 / 2 < _MOST_EDIT_CELLS:
            by_edits = _by_edits(sequences.take(rows), alphabet, threads)
            np.fill_diagonal(by_edits, _UNRELATED)
            joins, heights, members = _clustered(np.minimum(distances, by_edits[np.ix_(place, place)]))

    lengths = np.zeros(2 * len(sequences) - 2)
    for node, children in enumerate(joins, len(sequences)):
        lengths[children] = [heights[node] - heights[child] for child in children]
    top, *others = _ladder(members, distances)
    for rung, root in enumerate(others, 1):
        lengths[top] = max(_FAR / 4 / rung, _LEAST_STEM)
        lengths[root] = max(_FAR / 2 - heights[root], _FAR / 6)
        joins.append([top, root])
        top = len(sequences) + len(joins) - 1
    return Guide(Joins(np.array(joins, np.int32).reshape(-1, 2), lengths), len(members))
