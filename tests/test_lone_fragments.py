"""Fragments that do not overlap, in families of two or three rows: they stand side by side, or are masked."""

import numpy as np
import pytest

import pywa
from tests.helpers import AMINO_ACIDS
from tests.test_screening import BASES, CASES, flags, mutated, random_row, run, screened, star


def stacked(one, other):
    return sum("-" not in pair for pair in zip(one, other, strict=True))


def test_two_fragments_stand_side_by_side(cli):
    _, alignment, err = run(cli, CASES / "frag2.fa")
    assert stacked(*alignment.rows) == 0
    assert "side by side: 's0'; 's1'" in err


def test_three_rows_are_split_by_their_overlaps():
    a, b, c = star(1, count=3, length=900).values()
    assert screened({"a": a[:300], "b": b[600:], "c": c[20:320]}).blocks == [[0, 2], [1]]
    assert screened({"a": a[:300], "b": b[600:], "c": c[300:600]}).blocks == [[0], [1], [2]]
    assert screened({"a": a[:300], "b": b[600:], "c": c[260:640]}).blocks == [[0, 1, 2]]


@pytest.mark.parametrize("seed", range(5))
def test_distant_homologs_stay_together(seed):
    row = random_row(seed, 400)
    found = screened({"a": row, "b": mutated(row, 0.65, seed)})
    assert (found.blocks, found.unlinked) == ([[0, 1]], [])


def test_the_remote_members_of_a_loose_family_are_not_masked_as_fragments():
    loose = star(7, change=0.6, letters=AMINO_ACIDS)
    assert screened(loose | {"x": random_row(1, 200, AMINO_ACIDS)}).unlinked == []


def test_rows_that_may_share_a_fold_stay_together():
    rows = {"a": random_row(1, 250), "b": random_row(2, 250)}
    assert screened(rows, alphabet_name="dna").blocks == [[0], [1]]
    assert screened(rows, alphabet_name="rna").blocks == [[0, 1]]


@pytest.mark.parametrize("letters, length", [(AMINO_ACIDS, 200), (BASES, 150)])
@pytest.mark.parametrize("count", [2, 3])
def test_fragments_that_might_be_remote_homologs_are_masked(letters, length, count):
    a, b, c = star(3, count=3, length=2 * length, letters=letters).values()
    rows = dict(list({"a": a[:length], "b": b[length:], "c": c[:length]}.items())[:count])
    filtered = pywa.run(rows, threads=1).filtered.rows
    assert not {"a", "b"} <= set(filtered) or stacked(filtered["a"], filtered["b"]) < 0.05 * length
    assert count == 2 or stacked(filtered["a"], filtered["c"]) > 0.9 * length


def test_a_query_that_overlaps_nothing_is_in_doubt(cli, write):
    old = star(1, count=2, length=300)
    assert flags(old | {"q": random_row(2, 300)}) == {}
    words = [
        write(f">q\n{random_row(2, 300)}\n", "new"),
        "--alignment",
        write(">a\n{s0}\n>b\n{s1}\n".format(**old), "old"),
    ]
    assert "doubtful: 'q'" in cli("add-sequences", *words).err
    assert not np.any(pywa.add_sequences(old, {"q": random_row(2, 300)}).confidence["q"] > 0.5)
