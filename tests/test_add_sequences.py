import random

import numpy as np
import pytest

import pywa
from pywa.alphabet import DNA
from pywa.io.container import ContainerReader
from pywa.placement.placing import Placer
from pywa.placement.storage import KIND
from pywa.screening.screen import reverse_complement
from tests.families import dna_family, protein_family
from tests.helpers import DATA, fasta

SENSE = [a + b + c for a in "ACGT" for b in "ACGT" for c in "ACGT" if a + b + c not in ("TAA", "TAG", "TGA")]


def parsed(text):
    return dict(entry.split("\n")[:2] for entry in text.split(">")[1:])


def split(rows, count):
    """The alignment of all but the last rows, and those without gaps."""
    names = list(rows)
    old = pywa.Alignment.from_dict({name: rows[name] for name in names[:-count]}).to_dict()
    return old, {name: rows[name].replace("-", "") for name in names[-count:]}


def gene(seed, codons=60):
    return "".join(random.Random(seed).choices(SENSE, k=codons))


def genome(length, seed=1):
    return "".join(random.Random(seed).choices("ACGT", k=length))


@pytest.fixture
def add(cli, write):
    def add(old, new, *words, status=0):
        return cli(
            "add-sequences", write(fasta(new), "new"), "--alignment", write(fasta(old), "old"), *words, status=status
        )

    return add


@pytest.mark.parametrize("make", [protein_family, dna_family])
def test_old_rows_stay_and_new_ones_are_well_aligned(make, add):
    rows = make(seed=3, count=16).rows
    old, new = split(rows, 4)
    found = parsed(add(old, new).out)
    assert list(found) == list(rows)
    assert pywa.Alignment.from_dict({name: found[name] for name in old}).to_dict() == old
    added, true = (pywa.Alignment.from_dict({name: some[name] for name in new}) for some in (found, rows))
    alone = pywa.align_probcons(new).alignment
    assert pywa.score_accuracy(added, true).sp > pywa.score_accuracy(alone, true).sp
    assert found == pywa.add_sequences(old, new).rows


def test_confidence_tells_right_residues_from_wrong():
    right, wrong = [], []
    for seed in range(4):
        rows = protein_family(seed=seed, count=12).rows
        old, new = split(rows, 4)
        added = pywa.add_sequences(old, new, keep_length=True)
        used = [
            column for column in range(len(rows[next(iter(old))])) if any(rows[name][column] != "-" for name in old)
        ]
        for name in new:
            true = [column for column, letter in enumerate(rows[name]) if letter != "-"]
            found = iter(used[column] for column, letter in enumerate(added.rows[name]) if letter != "-")
            for column, confidence in zip(true, added.confidence[name], strict=True):
                if confidence:
                    (right if next(found) == column else wrong).append(confidence)
    assert np.mean(wrong) < np.mean(right) - 0.2
    assert np.mean(right + wrong) == pytest.approx(len(right) / len(right + wrong), abs=0.07)


def test_keep_length_keeps_empty_columns_and_reports_what_it_leaves_out(add, tmp_path):
    reference = genome(120)
    old = {"reference": reference[:30] + "---" + reference[30:]}
    new = {"long": reference[:60] + "ttttttt" + reference[60:], "short": reference[40:100]}
    outcome = add(old, new, "--keep-length", "--left-out", "left.tsv", "--residues", "r.tsv", "--sequences", "s.tsv")
    found = parsed(outcome.out)
    assert found["reference"] == old["reference"] == found["long"].upper()
    assert found["short"] == "-" * 43 + reference[40:100] + "-" * 20
    assert "7 residues of 'long' have no column" in outcome.err
    name, position, column, letters = (tmp_path / "left.tsv").read_text().splitlines()[1].split("\t")
    assert found[name][: int(column)].replace("-", "") + letters == new[name][: int(position) + 6]
    residues = [line.split("\t") for line in (tmp_path / "r.tsv").read_text().splitlines()[1:]]
    assert [(row[3], row[4]) for row in residues if row[3] == "0"] == [("0", "0")] * 7
    assert all(found[row[0]][int(row[3]) - 1] == row[2] for row in residues if row[3] != "0")
    assert [line.split("\t")[-1] for line in (tmp_path / "s.tsv").read_text().splitlines()] == ["left_out", "7", "0"]


def test_the_alignment_sets_the_strand_however_many_are_reversed(add):
    reference = genome(200)
    new = {f"r{start}": reverse_complement(reference[start : start + 120], DNA) for start in (0, 30, 60)}
    outcome = add({"reference": reference}, new, "--orient")
    assert parsed(outcome.out)["r30"] == "-" * 30 + reference[30:150] + "-" * 50
    assert "reversed: 'r0', 'r30', 'r60'" in outcome.err
    as_given = parsed(add({"reference": reference}, new).out)
    assert as_given["r30"] == "-" * 200 + new["r30"]


def test_rows_that_do_not_belong_are_kept_and_paired_with_no_old_row(add, tmp_path):
    old = {f"s{row}": genome(200)[:row] + "A" + genome(200)[row + 1 :] for row in range(5)}
    new = {"stranger": genome(200, seed=2), "empty": "", "unknown": "N" * 200}
    found = parsed(add(old, new, "--sequences", "s.tsv").out)
    assert [found[name] for name in new] == ["-" * 200 + new["stranger"], "-" * 400, "-" * 200 + "N" * 200]
    table = [line.split("\t") for line in (tmp_path / "s.tsv").read_text().splitlines()[1:]]
    assert [(row[1], row[4]) for row in table] == [("unrelated", "0"), ("empty", "0"), ("unknown", "0")]


def test_a_long_genome_with_runs_of_n_a_deletion_and_a_ragged_end(add):
    reference = genome(6000)
    row = (
        "N" * 50 + reference[50:1000] + "N" * 1500 + reference[2500:4000] + "-" * 300 + reference[4300:5900] + "-" * 100
    )
    found = parsed(add({"reference": reference}, {"g": row.replace("-", "")}).out)["g"]
    assert len(found) == 6000
    assert sum(one != other for one, other in zip(found, row, strict=True)) <= 4  # the deletion may slide


def test_a_run_of_n_that_hides_a_deletion_needs_no_new_columns():
    reference = genome(3000)
    row = reference[:1000] + "N" * 900 + reference[2000:2900] + "N" * 100
    assert len(pywa.add_sequences({"reference": reference}, {"g": row}).rows["g"]) == 3000


def test_a_wrong_exon_of_the_right_length_has_low_confidence():
    reference = genome(700)
    row = reference[:200] + "AT" * 150 + reference[500:]
    added = pywa.add_sequences({"reference": reference}, {"g": row})
    assert added.confidence["g"][220:480].mean() < 0.3 < 0.9 < added.confidence["g"][:180].mean()


def test_codons_stay_whole(add):
    first = gene(1)
    old = {"a": first, "b": first[:60] + "---" + first[63:]}
    new = {
        "insertion": first[:90] + "TGGTGGTGG" + first[90:],
        "late": first[31:150],
        "shifted": first[:100] + first[101:],
    }
    outcome = add(old, new, "--codons")
    found = parsed(outcome.out)
    assert found["a"] == first[:90] + "-" * 9 + first[90:]
    assert found["insertion"] == new["insertion"]
    assert found["late"] == "-" * 31 + found["a"][31:159] + "-" * 30
    assert found["shifted"].endswith(first[111:])
    assert "frameshift" in outcome.err
    assert parsed(add(old, new, "--codons", "--keep-length").out)["insertion"] == first


def test_codons_where_every_new_row_is_set_aside(add):
    assert parsed(add({"a": gene(1)}, {"b": "NNNNNN"}, "--codons").out)["b"] == "-" * 180 + "NNNNNN"


@pytest.mark.parametrize("flags", [[], ["--keep-length"]])
def test_join_keeps_both_alignments(flags, add):
    family = protein_family(seed=2, count=12)
    rows = family.rows
    one, other = (pywa.Alignment.from_dict(dict(list(rows.items())[part::2])).to_dict() for part in (0, 1))
    found = parsed(add(one, other, "--join", *flags).out)
    if flags:
        assert {name: found[name] for name in one} == one
        return
    for given in (one, other):
        assert pywa.Alignment.from_dict({name: found[name] for name in given}).to_dict() == given
    assert family.sp(found) > 0.95


def test_a_join_does_not_depend_on_which_alignment_comes_first(add):
    rows = protein_family(seed=4, count=8, height=2.2).rows
    one, other = (pywa.Alignment.from_dict(dict(part)).to_dict() for part in ([*rows.items()][:1], [*rows.items()][1:]))
    assert pywa.score_accuracy(parsed(add(one, other, "--join").out), parsed(add(other, one, "--join").out)).ama == 1


def test_join_turns_a_whole_alignment_of_codons(add):
    first = gene(1)
    other = {"c": first[:30] + "---" + first[33:], "d": first}
    turned = {name: reverse_complement(row, DNA) for name, row in other.items()}
    assert "opposite strands" in add({"a": first}, turned, "--join", status=1).err
    assert parsed(add({"a": first}, turned, "--join", "--orient", "--codons").out) == {"a": first} | other


def test_chunks_and_threads_give_the_same_bytes(add, monkeypatch, tmp_path):
    monkeypatch.setattr("pywa.placement.placing._RESIDUES_PER_BATCH", 150)
    old, new = split(protein_family(seed=1, count=14).rows, 8)
    whole = add(old, new, "--threads", 1).out
    assert add(old, new, "--threads", 3).out == whole
    (tmp_path / "parts").mkdir()
    for chunk in (1, 2, 3):
        add(old, new, "--chunk", f"{chunk}/3", "-o", f"parts/{chunk}.put")
    partial = add(old, new, "--placed", "parts/2.put")
    assert partial.out == whole
    assert "the chunks lack" in partial.err
    fewer = dict(list(old.items())[1:])
    assert "placed again" in add(fewer, new, "--placed", "parts").err
    assert "other sequences" in add(old, dict(list(new.items())[1:]), "--placed", "parts", status=1).err
    monkeypatch.setattr("pywa.placement.placing.Placer.place", None)
    assert add(old, new, "--placed", "parts").out == whole


def test_a_stored_chunk_opens_and_a_damaged_one_is_refused(add, write, monkeypatch):
    old, new = {"a": "MKWVCHEAGWHEYC", "b": "MKWVCH--GWHEYC"}, {"c": "CHEAGWH"}
    stored = DATA / "formats" / "v1.put"
    outcome = add(old, new, "--placed", stored)
    assert parsed(outcome.out)["c"] == "----CHEAGWH---" and "placed again" in outcome.err
    # Its placements are an older model's. Under that model's fingerprint they are read, and nothing is placed.
    with stored.open("rb") as stream:
        fingerprint = ContainerReader(stream, KIND, "it").field("profile", str)
    monkeypatch.setattr(Placer, "fingerprint", fingerprint)
    monkeypatch.setattr(Placer, "place", None)
    outcome = add(old, new, "--placed", stored)
    assert (parsed(outcome.out)["c"], outcome.err) == ("----CHEAGWH---", "")
    assert "damaged" in add(old, new, "--placed", write(stored.read_bytes()[:-3], "cut"), status=1).err


@pytest.mark.parametrize(
    ("old", "new", "flags", "message"),
    [
        ({"a": "MKWVCHE"}, {"a": "MKWVCH"}, [], "already has 'a'"),
        ({"a": "MKWVCHE", "b": "MKW"}, {"c": "MKWVCH"}, [], "columns"),
        ({"a": "---"}, {"c": "MKWVCH"}, [], "no residues"),
        ({"a": "MKWVCHE"}, {"c": "MKWVCH"}, ["--codons"], "is protein"),
        ({"a": "MKWVCHE"}, {"c": "ACGTACGTAC"}, ["--join"], "of one kind"),
    ],
)
def test_bad_input_is_named(old, new, flags, message, add):
    assert message in add(old, new, *flags, status=1).err


def test_other_formats(add, write):
    old, new = {"a": "MKWVCHEAGWHEYC", "b": "MKWVCH--GWHEYC"}, {"c": "CHEAGWH"}
    found = pywa.read_alignment(write(add(old, new, "--format", "clustal").out, "out"))
    assert found.to_dict() == old | {"c": "----CHEAGWH---"}
