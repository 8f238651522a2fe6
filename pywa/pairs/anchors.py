"""Anchors for a long pair: unique exact matches, the best chain of them, and the band that runs through it."""

import math
from itertools import product

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import PROTEIN
from pywa.codons import translate
from pywa.kmers import encode_kmers, unique_kmers
from pywa.pairs.anchor_kernels import LENGTH, X_START, Y_START, extend_seeds
from pywa.pairs.bands import band_around
from pywa.pairs.chains import best_chain
from pywa.pairs.engine import Band, Codes, Matches

# Rows of start in x, start in y, and length; all from 0.
Anchors = NDArray[np.int64]
# Rows of a place in x and a place in y.
Points = NDArray[np.int64]

# There are this many possible k-mers for each place in the longer sequence, so few are shared by chance.
_KMERS_PER_PLACE = 200
# Amino acids are unevenly used, so they tell k-mers apart like about this many even letters.
_MOST_EFFECTIVE_LETTERS = 14
_SEARCH_AGAIN_CELLS = 1000 * 1000
# The band passes through a point every so many residues along an anchor, and may stray from it by the slack.
_POINT_SPACING = 16
_SLACK = 24


def no_anchors() -> Anchors:
    return np.empty((0, 3), np.int64)


def _starts(anchors: Anchors) -> Points:
    return anchors[:, [X_START, Y_START]]


def _ends(anchors: Anchors) -> Points:
    return _starts(anchors) + anchors[:, [LENGTH]]


def middles(anchors: Anchors) -> Points:
    return _starts(anchors) + anchors[:, [LENGTH]] // 2


def unique_matches(x: Codes, y: Codes, states: int, stride: int) -> Anchors:
    """Return the maximal exact matches that hold a k-mer found once in each, with k such that few match by chance."""
    longer = max(len(x), len(y), 1)
    k = math.ceil(math.log(_KMERS_PER_PLACE * longer, min(states, _MOST_EFFECTIVE_LETTERS)))
    x_kmers, x_starts = unique_kmers(encode_kmers(x, k, states, stride))
    y_kmers, y_starts = unique_kmers(encode_kmers(y, k, states, stride))
    _, in_x, in_y = np.intersect1d(x_kmers, y_kmers, assume_unique=True, return_indices=True)
    x_seeds = x_starts[in_x]
    y_seeds = y_starts[in_y]
    order = np.lexsort((x_seeds, x_seeds % stride, x_seeds - y_seeds))
    matches = np.empty((len(order), 3), np.int64)
    count = extend_seeds(x, y, states, stride, x_seeds[order], y_seeds[order], matches)
    return matches[:count]


def _best_collinear(points: Points, weights: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return the indices of the heaviest chain of points that rises in both sequences."""
    in_x, in_y = points.T
    # Only the order of the places matters, so the table has a row or a column just for those that are used.
    x_places, rows = np.unique(in_x, return_inverse=True)
    y_places, columns = np.unique(in_y, return_inverse=True)
    order = np.lexsort((columns, rows))
    cells = Matches(rows[order].astype(np.int32), columns[order].astype(np.int32), weights[order].astype(np.float32))
    partners = best_chain(cells, len(x_places), len(y_places)).partners
    chosen = order[partners[cells.rows] == cells.columns]
    _, first_of_equal_points = np.unique(rows[chosen], return_index=True)
    return chosen[first_of_equal_points]


def chained_matches(x: Codes, y: Codes, states: int, stride: int, depth: int = 2) -> Anchors:
    """Return a chain of matches. Large holes are searched again, since a k-mer need only be unique within its hole."""
    matches = unique_matches(x, y, states, stride)
    chain = matches[_best_collinear(middles(matches), matches[:, LENGTH].astype(float))]
    if not len(chain) or not depth:
        return chain
    hole_starts = np.vstack([[0, 0], _ends(chain)])
    hole_ends = np.vstack([_starts(chain), [len(x), len(y)]])
    is_large = (hole_ends - hole_starts).clip(0).prod(axis=1) > _SEARCH_AGAIN_CELLS
    parts = [chain]
    for (i, j), (i_end, j_end) in zip(hole_starts[is_large].tolist(), hole_ends[is_large].tolist(), strict=True):
        inner = chained_matches(x[i:i_end], y[j:j_end], states, stride, depth - 1)
        inner[:, X_START] += i
        inner[:, Y_START] += j
        parts.append(inner)
    return np.vstack(parts)


def _points_along(anchors: Anchors) -> Points:
    counts = (anchors[:, LENGTH] - 1) // _POINT_SPACING + 1
    points_before = np.cumsum(counts) - counts
    number_in_anchor = np.arange(counts.sum()) - np.repeat(points_before, counts)
    return np.repeat(_starts(anchors), counts, axis=0) + _POINT_SPACING * number_in_anchor[:, None]


def band_through(anchors: Anchors, x_length: int, y_length: int) -> Band:
    """Return a band that is narrow along each anchor, and holds the whole rectangle between one and the next."""
    points = _points_along(anchors)
    rows, columns = points[_best_collinear(points, np.ones(len(points)))].T.astype(np.int32, order="C")
    return band_around(rows, columns, x_length, y_length, _SLACK)


def codon_letters(codes: Codes, genetic_code: int) -> Codes:
    """Return the amino acid of the codon that starts at each position, which covers all three frames."""
    bases = "ACGTN"
    amino_acids = translate("".join(map("".join, product(bases, repeat=3))), genetic_code)
    by_codon = np.minimum(PROTEIN.encode(np.frombuffer(amino_acids.encode(), np.uint8)), len(PROTEIN.states))
    return by_codon.reshape(len(bases), len(bases), len(bases))[codes[:-2], codes[1:-1], codes[2:]]
