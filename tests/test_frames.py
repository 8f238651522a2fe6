"""Coding genes as they really come: stops, partial codons and frameshifts."""

import gzip
import json
import random
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import pywa
from pywa.coding import comparison
from pywa.coding.frames import read_frames
from pywa.coding.shared_kmers import FrameVotes
from pywa.coding.view import codon_view
from pywa.codons import translate
from tests.helpers import fasta, read_table

CODONS = ["".join(bases) for bases in product("ACGT", repeat=3)]
QUICK = "--codons", "--method", "posterior", "-n", 10, "--threads", 1


def genes(seed, count=5, codons=120, code=1):
    """A star of genes that differ by a few amino acids, and by more silent changes."""
    rng = random.Random(seed)
    sense = [codon for codon in CODONS if translate(codon, code) != "*"]

    def changed(codon):
        silent = [other for other in sense if translate(other, code) == translate(codon, code)]
        return rng.choice(rng.choices([[codon], silent, sense], [85, 12, 3])[0])

    ancestor = rng.choices(sense, k=codons)
    return {f"s{row}": "".join(map(changed, ancestor)) for row in range(count)}


def edited(letters, changes):
    """At each place, text is put in, or a negative number of bases is taken out."""
    for place, change in sorted(changes.items(), reverse=True):
        gained, lost = (change, 0) if isinstance(change, str) else ("", -change)
        letters = letters[:place] + gained + letters[place + lost :]
    return letters


def read(family, code=1):
    return read_frames(pywa.Sequences.from_dict(family), code, 1)


def rows_in(path):
    """With the columns of gaps alone."""
    records = [record.split() for record in Path(path).read_text().split(">")[1:]]
    return {name: "".join(lines) for name, *lines in records}


def cells(row):
    return re.findall("...", row)


def damaged_family():
    family = genes(1, 7)
    family["s0"] = "GT" + family["s0"]
    family["s1"] = edited(family["s1"], {150: "C"})
    family["s2"] = edited(family["s2"], {210: -1})
    family["s3"] = edited(family["s3"], {90: "TGA", 93: -3})
    family["s4"] += "TAA"
    family["s5"] = family["s5"][:-31]
    return family


def test_clean_genes_are_only_translated(monkeypatch, caplog):
    monkeypatch.setattr(comparison, "band_of", None)
    family = {name: row.lower() + "uaa" for name, row in genes(1).items()}
    reading = read(family)
    assert reading.proteins.residues == tuple(map(translate, family.values()))
    assert reading.bases == reading.given and not reading.notes and not caplog.text


@pytest.mark.parametrize(
    "changes",
    [{150: -1}, {151: -2}, {150: "C"}, {152: "GA"}, {150: -4}, {15: -1}, {342: "C"}, {60: -1, 150: -1, 240: "A"}],
)
def test_frameshifts_are_found_and_placed(changes):
    family = genes(2)
    reading = read(family | {"s2": edited(family["s2"], changes)})
    found = reading.findings["s2"]
    assert list(reading.notes) == ["s2"] and (found.head, found.stops, found.tail) == (0, [], 0)
    assert found.shifts == pytest.approx(list(changes), abs=7)
    assert reading.proteins.residues[2].count("X") == len(changes)


def test_a_compensated_frameshift_without_a_stop_is_found():
    family = genes(3)
    tries = ((place, edited(family["s1"], {place: -1, place + 45: "C"})) for place in range(60, 300, 3))
    place, hidden = next(one for one in tries if "*" not in translate(one[1]))
    reading = read(family | {"s1": hidden})
    assert list(reading.notes) == ["s1"]
    assert reading.findings["s1"].shifts == pytest.approx([place, place + 45], abs=7)


def test_each_fault_is_named_with_its_place(caplog):
    reading = read(damaged_family() | {"unknown": "N" * 30, "empty": "", "tiny": "AC"})
    assert reading.notes["s0"] == "it starts out of frame, with its first whole codon at base 3"
    assert reading.notes["s3"] == "a stop codon at base 91"
    assert reading.notes["s5"] == "the last codon is partial (2 of 3 bases)"
    assert list(reading.notes) == ["s0", "s1", "s2", "s3", "s5", "tiny"]
    assert all(f"{name!r}: {note}" in caplog.text for name, note in reading.notes.items())
    assert reading.bases.residues[0].startswith("NGT") and "--genetic-code" not in caplog.text


def test_a_run_of_ns_of_the_wrong_length_is_a_frameshift():
    family = genes(4)
    found = read(family | {"s0": family["s0"][:150] + "N" * 20 + family["s0"][180:]}).findings["s0"]
    assert len(found.shifts) == 1 and 144 < found.shifts[0] < 175 and not found.stops


@pytest.mark.parametrize("seed", range(6))
def test_exons_that_all_start_out_of_frame_are_read_in_the_frame_of_silent_changes(seed, caplog):
    """They are so short that a wrong frame is often open too."""
    reading = read({name: row[1:] for name, row in genes(seed, 12, 30).items()})
    assert {(found.head, found.tail, *found.shifts) for found in reading.findings.values()} == {(2, 0)}
    assert "a start out of frame in 12 of 12 sequences" in caplog.text and len(caplog.records) == 2


def test_genes_that_all_have_frameshifts_correct_each_other_in_any_order():
    places = {"s0": 60, "s1": 120, "s2": 180, "s3": 240, "s4": 300}
    family = {name: edited(row, {places[name]: -1}) for name, row in genes(5).items()}
    reading = read(family)
    for name, found in reading.findings.items():
        assert found.shifts == pytest.approx([places[name]], abs=7) and not found.stops
    assert read(dict(reversed(family.items()))).notes == reading.notes


def test_a_hidden_fault_in_the_nearest_relative_is_outvoted(monkeypatch):
    monkeypatch.setattr(FrameVotes, "doubts", lambda votes, gene: False)
    family = genes(3)
    tries = (edited(family["s1"], {place: -1, place + 24: "C"}) for place in range(60, 300, 3))
    faulty = next(row for row in tries if "*" not in translate(row))
    reading = read(family | {"s1": family["s1"][:-1], "faulty": faulty})
    assert reading.notes == {"s1": "the last codon is partial (2 of 3 bases)"}


def test_a_gene_far_from_most_is_read_against_its_own_relatives():
    most = {f"cut{name}": row[:-1] for name, row in genes(10, 7, 200).items()}
    far = genes(11, 3)
    far["s0"] = edited(far["s0"], {330: -1})
    assert read(most | far).findings["s0"].shifts == pytest.approx([330], abs=7)


def test_a_wrong_genetic_code_gets_a_hint_and_no_frameshifts(caplog):
    family = {name: "TGA".join(re.findall(".{30}", row)) for name, row in genes(6, code=2).items()}
    assert not read(family, 2).notes
    assert all(found.stops and not found.shifts and not found.head for found in read(family).findings.values())
    assert "check --genetic-code" in caplog.text and "Mitochondrial" in caplog.text


def test_a_stop_or_a_piece_at_an_end_does_not_stray():
    reading = read({"a": "ATGAAACCCGGGTTTTAA", "b": "ATGAAATAG", "c": "ATGAAATGA", "d": "ATGAAACC"})
    units = pywa.Alignment.from_dict({"a": "MKPGF*", "b": "MK---*", "c": "MK-*--", "d": "MK--X-"})
    assert reading.expanded(units).rows[1:] == ["ATGAAA---------TAG", "ATGAAATGA---------", "ATGAAACC----------"]


def test_a_run_keeps_every_letter_and_the_frame_and_is_read_again(cli, write):
    family = damaged_family()
    assert "--mask-stops" in cli("run", write(fasta(family)), *QUICK, "-o", "out").err
    rows = rows_in("out/alignment.fasta")
    assert {name: row.replace("-", "") for name, row in rows.items()} == family
    assert {len(row) for row in rows.values()} == {len(read_table("out/columns.tsv"))} == {369}
    assert rows["s0"].startswith("-GT") and cells(rows["s6"])[0] == "---"
    for row in rows.values():
        assert sum(a == b for a, b in zip(translate(row), translate(rows["s6"]), strict=True)) > 100
    assert "frameshift" in json.loads(Path("out/summary.json").read_text())["frames"]["s1"]
    samples = gzip.decompress(Path("out/samples.efa.gz").read_bytes()).decode()
    assert samples.count("\n-GT") == 10

    for source in ("out/samples.efa.gz", "out/ensemble.dag"):
        assert cli("minrisk", source, "--scores", "scores").out == Path("out/alignment.fasta").read_text()
        assert read_table("scores") == read_table("out/columns.tsv")
    given = "out/ensemble.dag", "--codons", "--alignment", "out/alignment.fasta"
    outputs = "--trimmed", "trimmed", "--masked", "masked", "--weighted", "weighted", "--column-map", "map"
    scored = cli("score-confidence", *given, *outputs, "--min-confidence", 0)
    assert scored.rows == read_table("out/columns.tsv") and "not calibrated" not in scored.err
    assert rows_in("trimmed") == rows_in("masked") == rows and len(read_table("map")) == 369
    assert set(cells(rows_in("weighted")["s1"])) == set(cells(rows["s1"]))
    cli("render-report", *given, "-o", "again.html")


def test_stops_and_pieces_are_masked_on_request(cli, write):
    family = damaged_family()
    family["s6"] += "tar"
    cli("run", write(fasta(family)), *QUICK, "-o", "out", "--mask-stops")
    masked = rows_in("out/alignment.fasta")
    assert [cells(row).count("NNN") for row in masked.values()] == [1] * 7
    assert all(cell == "---" or cell.isalpha() for row in masked.values() for cell in cells(row))
    assert not any("*" in translate(row) for row in masked.values())
    cli("minrisk", "out/ensemble.dag", "--mask-stops", "-o", "again")
    cli("minrisk", "out/ensemble.dag", "-o", "plain")
    given = "out/ensemble.dag", "--codons", "--alignment", "plain", "--min-confidence", 0
    cli("score-confidence", *given, "--mask-stops", "--trimmed", "trimmed")
    assert rows_in("again") == rows_in("trimmed") == masked


def test_exons_without_a_gap_are_written_in_frame(cli, write):
    exons = {name: row[1:-2] for name, row in genes(7).items()}
    cli("run", write(fasta(exons)), *QUICK, "-o", "out")
    assert rows_in("out/alignment.fasta") == {name: f"-{row}--" for name, row in exons.items()}
    assert cli("minrisk", "out/ensemble.dag").out == Path("out/alignment.fasta").read_text()


@pytest.mark.parametrize("cut", [0, 1])
def test_rows_that_are_set_aside_keep_the_family_in_frame(cli, write, cut):
    exons = {name: row[1:-2] for name, row in genes(8).items()}
    strangers = {"unrelated": genes(80)["s0"][cut:], "unknown": "N" * (30 + cut), "empty": ""}
    cli("run", write(fasta(exons | strangers)), *QUICK, "-o", "out")
    rows = rows_in("out/alignment.fasta")
    assert all(rows[name].rstrip("-") == f"-{row}" for name, row in exons.items())
    assert all(rows[name].strip("-") == row for name, row in strangers.items())
    assert {len(row) for row in rows.values()} == {750 + 3 * cut}
    assert list(json.loads(Path("out/summary.json").read_text())["frames"]) == list(exons)
    assert cli("minrisk", "out/ensemble.dag").out == Path("out/alignment.fasta").read_text()
    cli("score-confidence", "out/ensemble.dag", "--codons", "--alignment", "out/alignment.fasta", "--masked", "masked")


def test_the_view_as_protein_has_a_residue_for_each_unit():
    family = genes(9, 3, 40)
    rows = {name: row[:60] + "-" + row[60:] for name, row in family.items()}
    rows["s0"] = rows["s0"].replace("-", "C")
    alignment = pywa.Alignment.from_dict(rows)
    view = codon_view(alignment)
    protein = translate(family["s1"])
    assert view.proteins.rows[1] == protein[:20] + "-" + protein[20:] and view.proteins.rows[0][20] == "X"
    assert np.array_equal(view.proteins.columns[view.unit_of], view.column_of[alignment.columns])
    split = {name: row[:61] + "---" + row[61:] for name, row in family.items()} | {"s0": family["s0"] + "GGG"}
    assert codon_view(pywa.Alignment.from_dict(split)) is None


def test_fsa_and_the_matrix_sampler_take_broken_frames():
    family = damaged_family()
    result = pywa.align_fsa(family, codons=True, threads=1)
    assert len(result.columns["accuracy"]) == result.alignment.width
    assert len(result.residues["accuracy"]) == sum(map(len, family.values()))
    (sample,) = pywa.sample_matrices(family, 1, warm_up=0, codons=True, threads=1).samples
    for alignment in (result.alignment, sample):
        assert codon_view(alignment).proteins.sequences == read(family).proteins


def test_fsa_and_samples_are_written_in_codon_columns(cli, write):
    path = write(fasta(damaged_family()))
    cli("align-fsa", path, "--codons", "-o", "fsa", "--columns", "columns")
    assert rows_in("fsa")["s0"].startswith("-GT") and len(rows_in("fsa")["s0"]) == len(read_table("columns")) == 369
    assert "NNN" in cli("align-fsa", path, "--codons", "--mask-stops").out
    assert cli("sample-alignments", path, *QUICK).out.count("\n-GT") == 10
