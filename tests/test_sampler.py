import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pywa
from pywa.alphabet import PROTEIN
from pywa.codons import translate
from pywa.pairs.neural import network
from pywa.pairs.neural.profile_kernels import gather_profiles
from pywa.samplers.posterior import draws as posterior
from pywa.samplers.posterior import evidence
from tests.helpers import GLOBINS, ROOT, fasta, read_rows, read_table
from tests.pairhmm_twins import family
from tests.test_probcons import SEEDS, dense, library_of

FAMILY = ROOT / "examples" / "globins.fasta"


@given(SEEDS)
def test_profiles_match_matrix_products(seed):
    library = library_of(seed)[0]
    table, codes = dense(library), PROTEIN.encode(library.sequences.letters)
    weights = np.random.default_rng(seed).random(len(codes), np.float32)
    profiles, (unbroken, sharp) = np.zeros((len(codes), 24), np.float32), np.zeros((2, len(codes)), np.float32)
    gather_profiles(library.matrix, codes, weights, np.zeros(len(codes) + 1, np.float32), profiles, unbroken, sharp)
    assert profiles == pytest.approx((table * weights) @ np.eye(24)[codes], abs=1e-5)
    assert unbroken == pytest.approx(np.minimum(table, np.pad(table[1:, 1:], (0, 1))) @ weights, abs=1e-5)
    assert sharp == pytest.approx(table**2 @ weights, abs=1e-5)


def test_the_network_gives_the_same_in_pieces(monkeypatch):
    model = network.default_network(PROTEIN)
    features = np.random.default_rng(0).random((50, len(model.direct)), np.float32)
    whole = model.outputs(features)
    monkeypatch.setattr(network, "_ROWS_AT_A_TIME", 7)
    assert model.outputs(features) == pytest.approx(whole, abs=1e-4)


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
        "protein-1",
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


def test_a_subset_of_the_pairs_is_nearly_as_accurate(monkeypatch):
    rng, letters = np.random.default_rng(2), np.array(list("ACDEFGHIKLMNPQRSTVWY"))
    rows = [rng.choice(letters, 80)]
    for _ in range(60):
        rows.append(np.where(rng.random(80) < 0.15, rng.choice(letters, 80), rows[rng.integers(len(rows))]))
    for row in rows:
        row[(start := rng.integers(75)) : start + rng.integers(5)] = "-"
    truth = {f"s{number}": "".join(row) for number, row in enumerate(rows)}
    sequences = {name: row.replace("-", "") for name, row in truth.items()}
    whole = pywa.score_accuracy(next(iter(pywa.sample_alignments(sequences, 1))), truth).sp
    monkeypatch.setattr(evidence, "_MOST_SEQUENCES", 10)
    monkeypatch.setattr(evidence, "_LEAST_HUBS", 2)
    monkeypatch.setattr(evidence, "_MOST_HUBS", 6)
    assert pywa.score_accuracy(next(iter(pywa.sample_alignments(sequences, 1))), truth).sp > whole - 0.01 > 0.9


def test_long_sequences_are_anchored():
    sequences = family(3, 3, 4000, "ACGT", 0.05)
    assert (
        pywa.score_accuracy(
            next(iter(pywa.sample_alignments(sequences, 1))), pywa.align_fsa(sequences, anchored=False).alignment
        ).sp
        > 0.99
    )


def test_codons_keep_the_frame_and_get_the_proteins_confidence(cli, write):
    codon_of = {translate(a + b + c): a + b + c for a in "ACGT" for b in "ACGT" for c in "ACGT"}
    proteins = family(4, 5, 60)
    coding = {name: "".join(map(codon_of.get, row)).lower() for name, row in proteins.items()}
    cli("run", write(fasta(coding), "cds"), "--codons", "-o", "cds_out")
    cli("run", write(fasta(proteins), "proteins"), "-o", "protein_out")
    (rows,), (expected,) = read_rows("cds_out/alignment.fasta"), read_rows("protein_out/alignment.fasta")
    assert rows == {
        name: re.sub(".", lambda m: codon_of.get(m[0], "---").lower(), row) for name, row in expected.items()
    }
    assert [r["confidence"] for r in read_table("cds_out/columns.tsv")[1::3]] == [
        r["confidence"] for r in read_table("protein_out/columns.tsv")
    ]
    assert (
        "'b' is not a multiple of 3" in cli("run", write(">a\nATGAAA\n>b\nATGA"), "--codons", "-o", "x", status=1).err
    )
    assert "stop codons inside 'b'" in cli("sample-alignments", write(">a\nATGAAA\n>b\nTGAAAA"), "--codons").err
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
        ["sample-alignments", "-n", 6],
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


@given(st.integers(0, 10**6), st.integers(0, 4))
def test_packing_keeps_the_order_and_the_fuller_columns(seed, most):
    occupied = np.random.default_rng(seed).random((6, 30)) < 0.3
    rows, columns = np.int32(np.nonzero(occupied[:, occupied.any(axis=0)]))
    packed = posterior.packed_columns(columns, rows, most)
    assert np.all(np.diff(packed)[np.diff(rows) == 0] > 0) and np.bincount(packed).all()
    together, now_together = columns[:, None] == columns, packed[:, None] == packed
    is_full = together.sum(axis=0) > most
    assert np.all(now_together >= together) and np.array_equal(now_together[is_full], together[is_full])
    assert packed.max() < columns.max() or most < 3
