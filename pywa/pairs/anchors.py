"""Anchor annealing for long sequences: unique exact matches, made consistent, and the bands between them."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from pywa.aligners.fsa.annealing import Annealer
from pywa.alphabet import PROTEIN, Alphabet
from pywa.codons import translate
from pywa.errors import LimitError
from pywa.pairs.anchor_kernels import extend_seeds
from pywa.pairs.chains import best_chain
from pywa.pairs.engine import Band, Matches
from pywa.pairs.library import Library, Pair
from pywa.pairs.pairing import map_pairs
from pywa.sequences import Sequences

# Rows of start in x, start in y, and length; all from 0.
Anchors = NDArray[np.int64]
Bands = Callable[[int, int], Band | None]

LONG_PAIR_CELLS = 2500 * 2500
MOST_PAIR_CELLS = 1e11
_SEARCH_AGAIN_CELLS = 1000 * 1000
_SLACK, _POINT_SPACING = 24, 16
# The user's anchors outrank any match.
_GIVEN_WEIGHT = 1e6


def no_bands(x: int, y: int) -> None:
    return None


def _unique_words(
    codes: NDArray[np.uint8], states: int, size: int, stride: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The words that occur once, sorted, and where they start."""
    count = max(len(codes) - stride * (size - 1), 0)
    words, is_plain = np.zeros(count, np.int64), np.ones(count, bool)
    for letter in range(size):
        part = codes[stride * letter :][:count]
        words, is_plain = words * states + part, is_plain & (part < states)
    starts = np.flatnonzero(is_plain)
    starts = starts[np.argsort(words[starts])]
    differs = np.diff(words[starts], prepend=-1, append=-1) != 0
    starts = starts[differs[:-1] & differs[1:]]
    return words[starts], starts


def unique_matches(x: NDArray[np.uint8], y: NDArray[np.uint8], states: int, stride: int) -> Anchors:
    """The maximal exact matches that hold a word found once in each. The word is long enough to be rare by chance."""
    size = math.ceil(math.log(200 * max(len(x), len(y), 1), min(states, 14)))
    (x_words, x_starts), (y_words, y_starts) = (_unique_words(codes, states, size, stride) for codes in (x, y))
    _, in_x, in_y = np.intersect1d(x_words, y_words, assume_unique=True, return_indices=True)
    x_seeds, y_seeds = x_starts[in_x], y_starts[in_y]
    order = np.lexsort((x_seeds, x_seeds % stride, x_seeds - y_seeds))
    matches = np.empty((len(order), 3), np.int64)
    return matches[: extend_seeds(x, y, states, stride, x_seeds[order], y_seeds[order], matches)]


def _middles(anchors: Anchors) -> NDArray[np.int64]:
    return anchors[:, :2] + anchors[:, 2:] // 2


def _best_collinear(points: NDArray[np.int64], weights: NDArray[np.float64]) -> NDArray[np.int64]:
    """The indices of the heaviest chain of points that rises in both sequences."""
    (xs, rows), (ys, columns) = (np.unique(values, return_inverse=True) for values in points.T)
    order = np.lexsort((columns, rows))
    cells = Matches(rows[order].astype(np.int32), columns[order].astype(np.int32), weights[order].astype(np.float32))
    chosen = order[best_chain(cells, len(xs), len(ys))[1][cells.rows] == cells.columns]
    return chosen[np.unique(rows[chosen], return_index=True)[1]]


def chained_matches(x: NDArray[np.uint8], y: NDArray[np.uint8], states: int, stride: int, depth: int = 2) -> Anchors:
    """A chain of matches. Large holes in it are searched again, since a word need only be unique within its hole."""
    matches = unique_matches(x, y, states, stride)
    chain = matches[_best_collinear(_middles(matches), matches[:, 2].astype(float))]
    if not len(chain) or not depth:
        return chain
    starts, ends = np.vstack([[0, 0], chain[:, :2] + chain[:, 2:]]), np.vstack([chain[:, :2], [len(x), len(y)]])
    holes = np.flatnonzero((ends - starts).clip(0).prod(axis=1) > _SEARCH_AGAIN_CELLS)
    inner = [
        chained_matches(x[i:i_end], y[j:j_end], states, stride, depth - 1) + np.array([i, j, 0])
        for (i, j), (i_end, j_end) in zip(starts[holes].tolist(), ends[holes].tolist(), strict=True)
    ]
    return np.vstack([chain, *inner])


def consistent_anchors(count: int, found: Mapping[Pair, tuple[Anchors, NDArray[np.float64]]]) -> dict[Pair, Anchors]:
    """The anchors whose middles can all be in one multiple alignment, taken greedily by weight."""
    middles = {pair: _middles(anchors) for pair, (anchors, _) in found.items()}
    used: list[list[NDArray[np.int64]]] = [[np.empty(0, np.int64)] for _ in range(count)]
    for pair, points in middles.items():
        for sequence, values in zip(pair, points.T, strict=True):
            used[sequence].append(values)
    # Only the residues at a middle matter, so the annealing runs on sequences of just those.
    places = [np.unique(np.concatenate(values)) for values in used]
    outline = Sequences(tuple(map(str, range(count))), tuple("N" * len(one) for one in places))
    edges = {}
    for (x, y), points in middles.items():
        rows, columns = (
            np.searchsorted(places[s], values).astype(np.int32) for s, values in zip((x, y), points.T, strict=True)
        )
        edges[x, y] = Matches(rows, columns, found[x, y][1].astype(np.float32))
    annealer = Annealer(Library.of_pairs(outline, edges.items()), 0, with_gaps=False)
    annealer.anneal()
    column_of = np.split(annealer.column_of, outline.offsets[1:-1])
    return {
        (x, y): found[x, y][0][column_of[x][one.rows] == column_of[y][one.columns]] for (x, y), one in edges.items()
    }


def band_through(anchors: Anchors, x_length: int, y_length: int) -> Band:
    """A narrow band along each anchor, and the whole rectangle between one and the next."""
    counts = (anchors[:, 2] - 1) // _POINT_SPACING + 1
    along = _POINT_SPACING * (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
    points = np.repeat(anchors[:, :2], counts, axis=0) + along[:, None]
    xs, ys = np.vstack([[0, 0], points[_best_collinear(points, np.ones(len(points)))], [x_length, y_length]]).T
    rows = np.arange(x_length + 1)
    first = ys[(np.searchsorted(xs, rows - _SLACK, "left") - 1).clip(0)] - _SLACK
    last = ys[np.searchsorted(xs, rows + _SLACK, "right").clip(max=len(xs) - 1)] + _SLACK
    return Band(first.clip(0), last.clip(max=y_length))


def _codon_letters(codes: NDArray[np.uint8], genetic_code: int) -> NDArray[np.uint8]:
    """The amino acid of the codon that starts at each place, which covers all three frames."""
    letters = translate("".join(map("".join, product("ACGTN", repeat=3))), genetic_code)
    table = np.minimum(PROTEIN.encode(np.frombuffer(letters.encode(), np.uint8)), 20)
    return table[25 * codes[:-2] + 5 * codes[1:-1] + codes[2:]]


def anchored_bands(
    sequences: Sequences,
    alphabet: Alphabet,
    pairs: Sequence[Pair],
    threads: int | None,
    *,
    least_cells: float = LONG_PAIR_CELLS,
    translated: bool = False,
    genetic_code: int = 1,
    given: Mapping[Pair, Anchors] | None = None,
) -> Bands:
    """For each pair above `least_cells`, or with `given` anchors, the band that its posteriors are confined to."""
    lengths, states, given = sequences.lengths.tolist(), len(alphabet.states), given or {}
    wanted = [(x, y) for x, y in pairs if lengths[x] * lengths[y] > least_cells or (x, y) in given]
    if not wanted:
        return no_bands
    codes = np.split(np.minimum(alphabet.encode(sequences.letters), states), sequences.offsets[1:-1])
    if translated:
        codes, states = [_codon_letters(one, genetic_code) for one in codes], 20

    def weighted(x: int, y: int) -> tuple[Anchors, NDArray[np.float64]]:
        own = given.get((x, y), np.empty((0, 3), np.int64))
        is_searched = lengths[x] * lengths[y] > least_cells
        matches = chained_matches(codes[x], codes[y], states, 3 if translated else 1) if is_searched else own[:0]
        return np.vstack([own, matches]), np.append(own[:, 2] + _GIVEN_WEIGHT, matches[:, 2])

    found = dict(zip(wanted, map_pairs(weighted, wanted, sequences, threads, "anchors"), strict=True))
    anchors = consistent_anchors(len(sequences), found)

    def band(x: int, y: int) -> Band | None:
        return band_through(anchors[x, y], lengths[x], lengths[y]) if (x, y) in anchors else None

    for x, y in wanted:
        if (
            lengths[x] * lengths[y] > MOST_PAIR_CELLS
            and (one := band(x, y))
            and (one.last - one.first).sum() > MOST_PAIR_CELLS
        ):
            raise LimitError(
                f"{sequences.names[x]!r} and {sequences.names[y]!r} share too few anchors, which leaves "
                f"{(one.last - one.first).sum():.0e} cells to compute. Check that they are homologous, collinear and "
                "on the same strand; or give align-fsa anchors, with --anchors or --translated."
            )
    return band
