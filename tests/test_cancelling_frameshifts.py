"""Two frameshifts that cancel leave a gene whole and without a stop, with some of its codons out of frame."""

import json
from pathlib import Path

import pytest

import pywa
from pywa.coding import family as frames_of_family
from pywa.codons import translate
from tests.helpers import ROOT
from tests.test_flanks import QUICK, stopped
from tests.test_frames import cells, edited, genes, read, rows_in


def with_hidden_shifts(row, distance):
    tries = ((place, edited(row, {place: -1, place + distance: "C"})) for place in range(60, 240, 3))
    return next(one for one in tries if "*" not in translate(one[1]))


def test_between_two_sequences_they_are_reported_and_both_are_masked(cli):
    run = cli("run", ROOT / "tests/data/cases/cancel2.fa", *QUICK, "-o", "out")
    assert "frameshifts at bases" in run.err and "either may be" in run.err
    assert len(json.loads(Path("out/summary.json").read_text())["frames"]) == 1
    first, second = rows_in("out/filtered.fasta").values()
    whole = pywa.read_sequences(ROOT / "tests/data/cases/cancel2.fa").residues
    for row, own in zip((first, second), whole, strict=True):
        kept = row.replace("-", "")
        assert kept.startswith(own[:120]) and kept.endswith(own[240:]) and len(kept) <= len(own) - 57
    pairs = [(one, other) for one, other in zip(cells(first), cells(second), strict=True) if "-" not in one + other]
    assert sum(one != other for one, other in pairs) <= 3


def test_only_the_shifted_codons_of_the_one_row_are_masked():
    family = genes(3)
    place, hidden = with_hidden_shifts(family["s1"], 75)
    rows = pywa.run(family | {"s1": hidden}, codons=True, method="tree", samples=8, threads=1).filtered.rows
    assert rows["s0"].replace("-", "") == family["s0"]
    assert rows["s1"][place : place + 75] == "-" * 75 and len(rows["s1"].replace("-", "")) > 360 - 75 - 50


def test_two_camps_end_in_one_frame():
    (row,) = genes(3, 1).values()
    place, hidden = with_hidden_shifts(row, 45)
    findings = read({"a": row, "b": row, "c": hidden, "d": hidden}).findings
    assert not findings["a"].shifts and not findings["b"].shifts
    assert findings["c"].shifts == findings["d"].shifts == pytest.approx([place, place + 45], abs=7)


def test_a_stop_between_them_is_not_taken_for_a_nonsense_mutation():
    family = genes(4)
    tries = (edited(family["s1"], {place: -1, place + 30: "C"}) for place in range(60, 300, 3))
    found = read(family | {"s1": next(row for row in tries if "*" in translate(row))}).findings["s1"]
    assert len(found.shifts) == 2 and not found.stops


def test_a_nonsense_mutation_among_close_relatives_needs_no_alignment(monkeypatch):
    monkeypatch.setattr(frames_of_family, "compare", None)
    family = genes(4)
    assert read(family | {"copy": stopped(family["s1"], 50)}).notes == {"copy": "a stop codon at base 151"}
