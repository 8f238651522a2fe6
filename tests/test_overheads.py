"""Work outside the samplers: what is done once, what stops early, and the threads that it takes."""

from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pywa
from pywa.confidence.windows import RowWindows
from pywa.io.tables import format_cell, write_table
from pywa.phylo.search.tree_search import TreeSearch
from pywa.resources import one_blas_thread
from pywa.samples import pack_masks, unpack_masks

FAMILY = {"a": "MKWVCHEAGWHEYC", "b": "MKWVCHGWHEYC", "c": "MRWVCHEAGWHEYC", "d": "MRWICHEAGWHEC"}


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]}


@pytest.mark.parametrize(
    "job",
    [
        lambda: pywa.run(FAMILY, method="tree", threads=1),
        lambda: list(pywa.sample_alignments(FAMILY, 2, method="tree", threads=1)),
        lambda: pywa.infer_tree(pywa.build_dag([{name: row[:12] for name, row in FAMILY.items()}]), threads=1),
    ],
)
def test_the_api_keeps_blas_to_one_thread_and_then_restores_it(job, monkeypatch):
    seen, eigh = set(), np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: seen.update(blas_threads()) or eigh(matrix))
    with threadpool_limits(2):
        job()
        assert (seen, blas_threads()) == ({1}, {2})


def test_overlapping_jobs_restore_blas_when_the_last_one_ends():
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2):
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert blas_threads() == {1}
        assert blas_threads() == {2}


@pytest.mark.parametrize("odd", [0.5, 7, None, True, "=x", np.float64(1 / 3), 10**12, float("nan")])
def test_a_table_of_numbers_is_written_as_its_cells_would_be(odd, tmp_path):
    rows = [(number, number / 7, 1e-12 * number) for number in range(3000)]
    rows[1500] = (odd, odd, odd)
    write_table(tmp_path / "table.tsv", ["a", "b", "c"], iter(rows))
    expected = ["a\tb\tc", *("\t".join(map(format_cell, row)) for row in rows)]
    assert (tmp_path / "table.tsv").read_text().splitlines() == expected


def test_spr_moves_that_gain_nothing_end_the_search(monkeypatch):
    rounds = []
    monkeypatch.setattr(TreeSearch, "spr_round", lambda _, tree, model: rounds.append(tree) or (tree, 1))
    pywa.infer_tree(pywa.build_dag([{name: row[:12] for name, row in FAMILY.items()}]), threads=1)
    assert 2 <= len(rounds) <= 3


def test_later_commands_take_the_genetic_code_of_the_samples(cli):
    gene = "ATGGCTTGACTTCCGATTGACCAGTGAACAGAATCGCGTAACTGGCATTTC"  # TGA is tryptophan in code 2
    Path("genes.fa").write_text(f">a\n{gene}\n>b\n{gene[:18] + gene[21:]}\n>c\n{gene.replace('CCG', 'CCA')}\n")
    cli("run", "genes.fa", "--codons", "--genetic-code", 2, "-n", 4, "-o", "out", "--threads", 1)
    assert "NNN" not in cli("minrisk", "out/ensemble.dag", "--mask-stops").out
    options = ["--codons", "--mask-stops", "--trimmed", "trimmed.fa", "--min-confidence", 0]
    cli("score-confidence", "out/ensemble.dag", "--alignment", "out/alignment.fasta", *options)
    assert pywa.read_alignment("trimmed.fa").sequences.residues[0] == gene


@pytest.mark.parametrize("rows", [1, 7, 8, 9, 64, 65, 130])
@pytest.mark.parametrize("width", [0, 1, 50])
def test_a_mask_has_a_bit_for_each_row(rows, width):
    occupied = np.random.default_rng(rows).random((rows, width)) < 0.5
    expected = [sum(1 << row for row in np.flatnonzero(column).tolist()) for column in occupied.T]
    for cells in (occupied, np.asfortranarray(occupied)):
        masks = pack_masks(cells)
        assert [int.from_bytes(mask.tobytes(), "little") for mask in masks] == expected
        assert np.array_equal(unpack_masks(masks, rows), occupied)


@pytest.mark.parametrize("lengths", [[1], [5, 0, 6, 7, 1, 40], [3, 2], [30]])
@pytest.mark.parametrize("reach", [0, 1, 3, 12, 100])
def test_a_running_mean_stays_within_its_sequence(lengths, reach):
    sequences = pywa.Sequences.from_dict({f"s{number}": "A" * length for number, length in enumerate(lengths)})
    rows = [np.random.default_rng(length).random(length) for length in lengths]
    expected = [row[max(place - reach, 0) : place + reach + 1].mean() for row in rows for place in range(len(row))]
    assert RowWindows(sequences, (reach,)).means(np.concatenate(rows))[0] == pytest.approx(expected)
