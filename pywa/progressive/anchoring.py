"""FSA's anchor annealing: the anchors of all long pairs, made to fit one alignment, and the bands between them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import PROTEIN, Alphabet
from pywa.errors import LimitError
from pywa.pairs.anchor_kernels import LENGTH
from pywa.pairs.anchor_runs import trusted
from pywa.pairs.anchors import (
    Anchors,
    band_through,
    chained_matches,
    codon_letters,
    middles,
    no_anchors,
)
from pywa.pairs.bands import Bands, no_bands
from pywa.pairs.engine import Band, Matches
from pywa.pairs.library import Library, Pair
from pywa.pairs.pairing import encoded, map_pairs
from pywa.progressive.annealing.annealer import Annealer
from pywa.sequences import Sequences

LONG_PAIR_CELLS = 2500 * 2500
MOST_PAIR_CELLS = 1e11
# The user's anchors outrank any match.
_GIVEN_WEIGHT = 1e6
_CODON_LENGTH = 3


class Candidates(NamedTuple):
    anchors: Anchors
    weights: NDArray[np.float64]


def consistent_anchors(count: int, found: Mapping[Pair, Candidates]) -> dict[Pair, Anchors]:
    """The anchors whose middles can all be in one alignment of `count` sequences, taken greedily by weight."""
    used: list[list[NDArray[np.int64]]] = [[np.empty(0, np.int64)] for _ in range(count)]
    for (x, y), (anchors, _) in found.items():
        in_x, in_y = middles(anchors).T
        used[x].append(in_x)
        used[y].append(in_y)
    # Only the residues at a middle matter, so the annealing runs on sequences of just those.
    places = [np.unique(np.concatenate(parts)) for parts in used]
    outline = Sequences(tuple(map(str, range(count))), tuple("N" * len(own) for own in places))
    edges = {}
    for (x, y), (anchors, weights) in found.items():
        in_x, in_y = middles(anchors).T
        edges[x, y] = Matches(
            rows=np.searchsorted(places[x], in_x).astype(np.int32),
            columns=np.searchsorted(places[y], in_y).astype(np.int32),
            values=weights.astype(np.float32),
        )
    annealer = Annealer(Library.of_pairs(outline, edges.items()), 0, with_gaps=False)
    annealer.anneal()
    column_of = np.split(annealer.column_of, outline.offsets[1:-1])
    kept = {}
    for (x, y), (anchors, _) in found.items():
        is_aligned = column_of[x][edges[x, y].rows] == column_of[y][edges[x, y].columns]
        kept[x, y] = anchors[is_aligned]
    return kept


def _require_narrow(band: Band, x_name: str, y_name: str) -> None:
    cells = (band.last - band.first).sum()
    if cells > MOST_PAIR_CELLS:
        raise LimitError(
            f"{x_name!r} and {y_name!r} share too few anchors, which leaves {cells:.0e} cells to compute. Check that "
            "they are homologous, collinear and on the same strand; or give align-fsa anchors, with --anchors or "
            "--translated."
        )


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
    lengths = sequences.lengths.tolist()
    given = given or {}
    wanted = [(x, y) for x, y in pairs if lengths[x] * lengths[y] > least_cells or (x, y) in given]
    if not wanted:
        return no_bands
    states = len(alphabet.states)
    stride = 1
    # Every ambiguous letter becomes the code `states`, which matches nothing.
    codes = [np.minimum(own, states) for own in encoded(sequences, alphabet)]
    if translated:
        codes = [codon_letters(own, genetic_code) for own in codes]
        states = len(PROTEIN.states)
        stride = _CODON_LENGTH

    def candidates(x: int, y: int) -> Candidates:
        own = given.get((x, y), no_anchors())
        is_long = lengths[x] * lengths[y] > least_cells
        matches = trusted(chained_matches(codes[x], codes[y], states, stride)) if is_long else no_anchors()
        return Candidates(np.vstack([own, matches]), np.append(own[:, LENGTH] + _GIVEN_WEIGHT, matches[:, LENGTH]))

    found = dict(zip(wanted, map_pairs(candidates, wanted, sequences, threads, "anchors"), strict=True))
    anchors = consistent_anchors(len(sequences), found)

    def band(x: int, y: int) -> Band | None:
        return band_through(anchors[x, y], lengths[x], lengths[y]) if (x, y) in anchors else None

    for x, y in wanted:
        if lengths[x] * lengths[y] > MOST_PAIR_CELLS:
            _require_narrow(band_through(anchors[x, y], lengths[x], lengths[y]), sequences.names[x], sequences.names[y])
    return band
