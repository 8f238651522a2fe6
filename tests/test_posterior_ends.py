"""An end that a row lacks is missing data to the posterior sampler: the row's own ends stay with the rest of it."""

import numpy as np
import pytest

import pywa
from pywa.pairs.engine import Matches
from pywa.pairs.library import Library
from pywa.progressive.merging import Merger
from tests.helpers import AMINO_ACIDS
from tests.test_screening import random_row, star

_ONE_JOIN = np.array([[0, 1]], np.int32)


def joined(lengths, matches, holds_ends=True):
    """Return the columns of two rows whose library has these (residue, partner, posterior)."""
    sequences = pywa.Sequences(("x", "y"), tuple("A" * length for length in lengths))
    rows, columns, values = np.array(sorted(matches)).T
    pair = Matches(rows.astype(np.int32), columns.astype(np.int32), values.astype(np.float32))
    merger = Merger(Library.of_pairs(sequences, [((0, 1), pair)]), holds_ends)
    merger.align(_ONE_JOIN)
    return np.split(merger.columns, [lengths[0]])


def oriented(lengths, matches, at_end, is_swapped):
    """Return the columns of x and y, joined with both reversed or in the other order, as if they had not been."""
    if at_end:
        matches = [(lengths[0] - 1 - i, lengths[1] - 1 - j, value) for i, j, value in matches]
    if is_swapped:
        y, x = joined(lengths[::-1], [(j, i, value) for i, j, value in matches])
    else:
        x, y = joined(lengths, matches)
    last = max(x[-1], y[-1])
    return (last - x[::-1], last - y[::-1]) if at_end else (x, y)


BODY = [(i, i + 100, 0.9) for i in range(10, 50)]


@pytest.mark.parametrize("is_swapped", [False, True])
@pytest.mark.parametrize("at_end", [False, True])
class TestOneJoin:
    def test_a_weak_end_takes_its_next_best_place_nearby(self, at_end, is_swapped):
        ends = [(i, i + shift, value) for i in range(10) for shift, value in ((0, 0.3), (100, 0.1))]
        x, y = oriented((50, 150), ends + BODY, at_end, is_swapped)
        assert x.tolist() == y[100:].tolist()

    def test_a_sure_end_crosses_a_long_gap(self, at_end, is_swapped):
        x, y = oriented((50, 150), [(i, i, 0.9) for i in range(10)] + BODY, at_end, is_swapped)
        assert x.tolist() == [*y[:10], *y[110:]]

    def test_an_unmatched_end_stays_beside_its_row(self, at_end, is_swapped):
        x, _ = oriented((50, 150), BODY, at_end, is_swapped)
        assert np.ptp(x) == len(x) - 1


def test_other_aligners_take_any_support():
    x, y = joined((50, 150), [(0, 0, 0.02), *BODY], holds_ends=False)
    assert x[0] == y[0]


@pytest.mark.parametrize("seed", range(4))
def test_fragments_and_flanks_strand_no_end(seed):
    a, b, c, d, e, f = star(seed, count=6, length=200, change=0.4, letters=AMINO_ACIDS).values()
    left, right = (random_row(seed + side, 90, AMINO_ACIDS) for side in (100, 200))
    # The flanks end as the family does, and the fragments have a few foreign residues.
    rows = [
        a,
        b[:3] + left + b[3:],
        c[:-3] + right + c[-3:],
        d[:3] + d[120:],
        e[:80] + e[-3:],
        "WCW" + f[70:140] + "WCW",
    ]
    alignment = pywa.run({f"s{row}": own for row, own in enumerate(rows)}, method="posterior", threads=1).alignment
    for occupied in alignment.occupied:
        gaps = np.diff(np.flatnonzero(occupied)) - 1
        assert max(*gaps[:10], *gaps[-10:]) < 50
