"""Equally long rows with a gap character are an alignment only if what they share stands in the same columns."""

import random

import pytest

import pywa
from pywa.io.source import TextStream, open_bytes
from pywa.io.text import TextFile
from tests.helpers import AMINO_ACIDS, DATA, fasta


@pytest.fixture
def is_raw(write):
    def is_raw(rows):
        path = write(fasta({f"s{number}": row for number, row in enumerate(rows)}))
        return TextFile(TextStream(open_bytes(path), "rows")).holds_raw_sequences

    return is_raw


def reads(seed, letters, starts, length=150, divergence=0.05):
    rng = random.Random(seed)
    source = rng.choices(letters, k=max(starts) + length)
    pieces = (source[start : start + length] for start in starts)
    return ["".join(rng.choice(letters) if rng.random() < divergence else one for one in piece) for piece in pieces]


def with_gap(rows, place=70):
    return [rows[0][:place] + "-" + rows[0][place + 1 :], *rows[1:]]


def test_reads_with_a_stray_gap_are_aligned(cli):
    path = DATA / "cases/onegap.fa"
    assert "removed 1 gap characters" in cli("run", path, "-n", 4, "--threads", 1, "-o", "out").err
    first, second, *_ = pywa.read_alignment("out/alignment.fasta").rows
    assert first.index("GAAGTCCTGAAACC") == second.index("GAAGTCCTGAAACC")


@pytest.mark.parametrize("letters", ["ACGT", AMINO_ACIDS])
@pytest.mark.parametrize("seed", range(5))
def test_shifted_rows_are_raw_and_rows_in_register_are_not(letters, seed, is_raw):
    for starts in ([0, 9], [0, 30, 60, 11], [0] * 30 + [1], [0, 0, 0, 7, 7, 7]):
        rows = reads(seed, letters, starts)
        assert is_raw(with_gap(rows))
        assert not is_raw(
            ["-" * start + row + "-" * (max(starts) - start) for start, row in zip(starts, rows, strict=True)]
        )
    for divergence in (0, 0.05, 0.3, 1):
        assert not is_raw(with_gap(reads(seed, letters, [0] * 20, divergence=divergence)))


def test_padding_at_the_ends_makes_no_alignment(is_raw):
    rows = reads(1, "ACGT", [0, 20, 40, 5])
    assert is_raw([row.ljust(400, "-") for row in rows])


def test_an_alignment_with_one_misplaced_row_is_still_one(is_raw):
    *rows, shifted = reads(1, "ACGT", [0] * 10 + [5])
    assert not is_raw([row[:50] + "-" * 20 + row[50:] for row in [*rows, shifted]])


def test_a_large_file_is_judged_by_some_rows(is_raw, monkeypatch):
    monkeypatch.setattr("pywa.io.register._MOST_LETTERS", 1000)
    assert is_raw(with_gap(reads(1, "ACGT", range(60)))) and not is_raw(with_gap(reads(1, "ACGT", [0] * 60)))
