from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO

import pywa
from pywa.export import trimming
from pywa.io.formats.stockholm import stockholm_with_pp
from tests.helpers import efa, fasta, read_rows, read_table
from tests.pairhmm_twins import family

LEFT, RIGHT = {"a": "MCDE", "b": "MC-E", "c": "MCDE"}, {"a": "MCDE", "b": "M-CE", "c": "MCDE"}


def values(path, field):
    return [float(row[field]) for row in read_table(path)]


def test_every_output_for_an_alignment_in_its_own_order_with_an_empty_column(cli, write):
    own = write(">c mine\nm-cde\n>b\nm-c-e\n>a\nm-cde\n", "own")
    outputs = "residues sequences trimmed column-map masked weights weighted jalview stockholm".split()
    words = [word for name in outputs for word in (f"--{name}", name)]
    cli(
        "score-confidence",
        write(efa([LEFT] * 3 + [RIGHT] * 2)),
        "--alignment",
        own,
        "--min-confidence",
        0.8,
        *words,
        "-o",
        "table",
    )
    assert values("table", "confidence") == [1, 0, 0.6, 0.6, 1]
    assert [tuple(row.values()) for row in read_table("residues")[4:7]] == [
        ("b", "1", "m", "1", "1"),
        ("b", "2", "c", "3", "0.6"),
        ("b", "3", "e", "5", "1"),
    ]
    assert values("sequences", "score") == pytest.approx([6.6 / 7, 5.2 / 6, 6.6 / 7])
    assert Path("trimmed").read_text() == ">c mine\nme\n>b\nme\n>a\nme\n"
    assert values("column-map", "original_column") == [1, 5]
    assert read_rows("masked") == [{"c mine": "mcde", "b": "mX-e", "a": "mcde"}]
    assert Path("weights").read_text() == "10 1 6 6 10\n"
    assert read_rows("weighted")[0]["b"] == "m" * 10 + "c" * 6 + "-" * 6 + "e" * 10
    assert Path("jalview").read_text().endswith("\t1.0000|0.0000|0.6000|0.6000|1.0000\n")
    stockholm = AlignIO.read("stockholm", "stockholm")
    assert stockholm[1].letter_annotations["posterior_probability"] == "*6.*"
    assert stockholm.column_annotations["posterior_probability"] == "*66*"


def test_codons_are_trimmed_masked_and_weighted_whole(cli, write):
    framed, shifted = {"a": "ATGAAACCC", "b": "ATG---CCC"}, {"a": "ATGAAACCC", "b": "ATGC---CC"}
    common = "score-confidence", write(efa([framed, shifted])), "--min-confidence", 0.9, "--codons", "--alignment"
    cli(*common, write(fasta(framed), "framed"), "--trimmed", "trimmed", "--masked", "masked", "--weighted", "weighted")
    assert read_rows("trimmed") == [{"a": "ATG", "b": "ATG"}] and read_rows("masked")[0]["b"] == "ATG---NNN"
    assert read_rows("weighted")[0]["a"] == "ATG" * 10 + "AAA" * 5 + "CCC" * 5
    assert "'b' has a broken codon in columns 4 to 6" in cli(*common, write(fasta(shifted), "shifted"), status=1).err


def test_a_stranger_is_the_only_outlier():
    sequences = family(1, 7, 120, rate=0.15) | {"stranger": family(2, 1, 120)["s0"]}
    dag = pywa.build_dag(pywa.sample_alignments(sequences))
    for alignment in (pywa.minrisk(dag).alignment, pywa.align_fsa(sequences).alignment):
        assert [name for name, *_, is_outlier in pywa.assess(dag, alignment).sequence_rows() if is_outlier] == [
            "stranger"
        ]


def test_an_alignment_of_other_sequences_is_refused(cli, write):
    error = cli(
        "score-confidence", write(efa([LEFT])), "--alignment", write(fasta(LEFT | {"b": "MW-E"}), "own"), status=1
    ).err
    assert "own: sequence 'b' differs" in error


def test_a_value_printed_as_the_threshold_passes_it():
    assert trimming.passing(np.array([0.1 + 0.7, 0.7999]), 0.8, codons=False).tolist() == [True, False]


def test_no_weight_is_zero():
    assert trimming.column_weights(np.array([0, 0.26, 1]), codons=False).tolist() == [1, 3, 10]


def test_pp_codes_are_the_nearest_tenth():
    values = np.array([0.04, 0.06, 0.35, 0.94, 0.95])
    text = stockholm_with_pp(pywa.Alignment.from_dict({"a": "ACDEF"}), values, values)
    assert text.split()[-2] == "0149*"
