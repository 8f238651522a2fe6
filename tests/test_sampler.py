"""Sampling from sequences, as a user meets it. test_posterior_sampler.py tests that sampler's steps."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import pywa
from pywa.codons import translate
from tests.helpers import GLOBINS, ROOT, fasta, read_rows, read_table
from tests.pairhmm_twins import family

FAMILY = ROOT / "examples" / "globins.fasta"


def test_the_separate_executables_give_what_run_gives(cli):
    assert "10 raw protein sequences" in cli("run", FAMILY, "-o", "out", "--threads", 3).err
    cli("sample-alignments", FAMILY, "-n", 60, "-o", "a.efa", "--threads", 1)
    cli("sample-alignments", FAMILY, "-n", 40, "--first", 61, "-o", "b.efa")
    assert read_rows(["a.efa", "b.efa"]) == read_rows("out/samples.efa.gz")
    cli("encode-columns", "a.efa", "-o", "a.cols")
    cli("build-dag", "a.cols", "b.efa", "-o", "x.dag")
    assert Path("x.dag").read_bytes() == Path("out/ensemble.dag").read_bytes()
    assert cli("minrisk", "x.dag", "--scores", "x.tsv").out == Path("out/alignment.fasta").read_text()
    columns = read_table("out/columns.tsv")
    assert columns == read_table("x.tsv") == cli("score-confidence", "x.dag", "--alignment", "out/alignment.fasta").rows
    assert any(row["confidence"] != row["p_cplus"] for row in columns)
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["input_type"], summary["calibration"], summary["options"]["loss"]) == (
        "sequences",
        "protein-mixed-5",
        "sp",
    )
    assert "alignment samples" in cli("run", "out/samples.efa.gz", "-o", "again").err
    assert read_table("again/columns.tsv") == columns


def test_confidence_is_raw_once_other_samples_are_pooled_in(cli):
    cli("sample-alignments", GLOBINS, "-n", 9, "-o", "ours")
    cli("minrisk", "ours", GLOBINS, "--scores", "pooled")
    assert all(row["confidence"] == row["p_cplus"] for row in read_table("pooled"))


@pytest.mark.parametrize("letters", ["ARNDCQEGHILKMFPSTWYV", "ACGT", "ACGU"])
def test_confidence_is_high_for_a_clear_family_and_low_for_strangers(letters):
    def mean_confidence(sequences):
        summary = pywa.minrisk(pywa.build_dag(pywa.sample_alignments(sequences)))
        return np.average(summary.columns.confidence, weights=summary.alignment.occupied.sum(axis=0))

    assert mean_confidence(family(1, 6, 150, letters, 0.03)) > 0.85
    assert mean_confidence({f"s{seed}": family(seed, 1, 150, letters)["s0"] for seed in range(6)}) < 0.25


def test_globins_agree_with_statalign():
    ours = pywa.minrisk(pywa.build_dag(pywa.sample_alignments(pywa.read_sequences(GLOBINS)))).alignment
    assert pywa.score_accuracy(ours, pywa.minrisk(pywa.read_dag(GLOBINS)).alignment).sp > 0.85


def test_codons_keep_the_frame_and_get_the_proteins_marginals(cli, write):
    codon_of = {translate(a + b + c): a + b + c for a in "ACGT" for b in "ACGT" for c in "ACGT"}
    proteins = family(4, 5, 60)
    coding = {name: "".join(map(codon_of.get, row)).lower() for name, row in proteins.items()}
    cli("run", write(fasta(coding), "cds"), "--codons", "--method", "posterior", "-o", "cds_out")
    cli("run", write(fasta(proteins), "proteins"), "--method", "posterior", "-o", "protein_out")
    (rows,), (expected,) = read_rows("cds_out/alignment.fasta"), read_rows("protein_out/alignment.fasta")
    assert rows == {
        name: re.sub(".", lambda m: codon_of.get(m[0], "---").lower(), row) for name, row in expected.items()
    }
    by_base = read_table("cds_out/columns.tsv")
    assert [row["p_cplus"] for row in by_base[1::3]] == [
        row["p_cplus"] for row in read_table("protein_out/columns.tsv")
    ]
    confidence = [row["confidence"] for row in by_base]
    assert confidence[0::3] == confidence[1::3] == confidence[2::3] != [row["p_cplus"] for row in by_base[::3]]
    assert "'b': the last codon is partial" in cli("run", write(">a\nATGAAA\n>b\nATGA"), "--codons", "-o", "x").err
    assert "'b': a stop codon" in cli("sample-alignments", write(">a\nATGAAA\n>b\nTGAAAA"), "--codons").err
    assert "stop" not in cli("sample-alignments", write(">a\nATGAAA\n>b\nTGAAAA"), "--codons", "--genetic-code", 2).err
    assert "needs coding DNA" in cli("run", "proteins", "--codons", "-o", "x", status=1).err


ODD = [
    {"only one": "MKV"},
    {"a": "", "b": ""},
    {"a": "M", "empty": "", "c": "mkwvBZJUOX?*"},
    {"a": "ACGT", "b": "ACGT", "c": "ACGT"},
    {"a": "NNNNNNNN", "b": "NNRY"},
    {"a": "A" * 300, "b": "A" * 200, "c": "A" * 90},
]


@pytest.mark.parametrize("sequences", ODD)
@pytest.mark.parametrize(
    "words",
    [
        ["align-probcons", "-pre", 1],
        ["align-fsa", "--fast", "--anchored", "--report", "page", "--columns", "table"],
        ["align-reticular", "--dag", "x.dag", "--tree", "nj"],
        ["sample-alignments", "-n", 6, "--method", "posterior"],
        ["sample-alignments", "-n", 3, "--method", "matrix", "--warm-up", 2],
        ["run"],
    ],
    ids=lambda words: words[0],
)
def test_every_aligner_gives_odd_sequences_back_unchanged(sequences, words, cli, write):
    cli(*words, write(fasta(sequences)), "-o", "out")
    for rows in read_rows("out/alignment.fasta" if words == ["run"] else "out"):
        assert [(name, row.replace("-", "")) for name, row in rows.items()] == list(sequences.items())
    if "x.dag" in words:
        assert pywa.read_dag("x.dag", pairs=True).sample_count == 1


def test_one_aligned_file_is_a_sample_unless_told_otherwise(cli, write):
    path = write(">a\nMKWVCHEAGWHE--\n>b\n----MKWVCHGWHE\n")
    assert "--input-type sequences" in cli("run", path, "-o", "out").err
    assert Path("out/alignment.fasta").read_text() == path.read_text()
    cli("run", path, "-o", "out", "--input-type", "sequences")
    assert "MKWVCH--GWHE" in Path("out/alignment.fasta").read_text()
