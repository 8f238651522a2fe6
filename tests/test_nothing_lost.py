"""A job that fails leaves the files as they were, and no output loses a row or replaces an input."""

import errno
import os
import shutil
from pathlib import Path

import pytest
from Bio import AlignIO

import pywa
from pywa.io.output import write_text
from pywa.io.tables import format_cell
from pywa.io.transaction import all_or_none
from pywa.pipeline import outputs
from tests.helpers import DATA, GLOBINS, efa, random_ensemble, read_rows, read_table

OLD, NEW = (efa(random_ensemble(seed, rows=4, length=12, shortest=9)) for seed in (1, 2))


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def disk_full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("step", ["write_filtered", "write_page", "summary_json"])
def test_a_failed_run_leaves_the_earlier_results_whole(step, cli, write, monkeypatch):
    cli("run", write(OLD), "-o", "out")
    before = files_in("out")
    monkeypatch.setattr(outputs, step, disk_full)
    cli("run", write(NEW), "--infer-tree", "-o", "out", status=1)
    assert files_in("out") == before
    with pytest.raises(OSError, match="No space"):
        pywa.run(write(NEW)).write("fresh")
    assert not files_in("fresh")


def test_so_does_a_large_family_that_is_written_by_two_threads(tmp_path, monkeypatch):
    (rows,) = random_ensemble(1, rows=6, length=12, samples=1, shortest=9)
    result = pywa.run(rows, backbone=3, samples=4, method="tree", no_screen=True, threads=1)
    assert len(result.alignment) > len(result.dag.sequences)
    monkeypatch.setattr(outputs, "summary_json", disk_full)
    with pytest.raises(OSError, match="No space"):
        result.write(tmp_path, threads=2)
    assert not files_in(tmp_path)


def test_a_kill_between_any_two_renames_is_not_taken_for_a_finished_run(cli, write, monkeypatch):
    cli("run", write(OLD), "-o", "out")
    whole = [files_in("out")]
    moments = []

    def replace(source, target, replace=os.replace):
        moments.append(shutil.copytree("out", f"moments/{len(moments)}"))
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        cli("run", write(NEW), "-o", "out")
    whole.append(files_in("out"))
    started = [moment for moment in moments if Path(moment, "alignment.fasta").exists()]
    cli("batch", "--collect", *started, "-o", "all", status=1)
    finished = [files_in(f"moments/{row['id']}") for row in read_table("all/families.tsv") if row["status"] != "failed"]
    assert finished and all({name: files.get(name) for name in whole[0]} in whole for files in finished)


@pytest.mark.parametrize("failing", range(5))
def test_a_rename_that_fails_is_undone(failing, tmp_path, write, monkeypatch):
    paths = [write("old", "a"), tmp_path / "b", write("old", "c")]
    before = files_in(tmp_path)
    calls = iter(range(99))
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *names: (disk_full if next(calls) == failing else replace)(*names))
    with pytest.raises(OSError, match="No space"), all_or_none():
        for path in paths:
            write_text(path, "new")
    assert files_in(tmp_path) == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full, which macOS lacks")
def test_the_files_of_any_executable_appear_together(cli, write, tmp_path):
    write("old", "scores")
    cli("minrisk", GLOBINS, "--thin", 100, "--scores", "scores", "-o", "/dev/full", status=1)
    cli("minrisk", GLOBINS, "--thin", 100, "--scores", "/dev/full", "-o", "summary", status=1)
    assert files_in(tmp_path) == {"scores": b"old"}


def test_a_supermatrix_is_not_left_beside_other_partitions(cli, write, monkeypatch):
    cli("batch", write(OLD, "a"), write(NEW, "b"), "--concatenate", "-o", "out")
    before = Path("out/supermatrix.fasta").read_text()
    monkeypatch.setattr("pywa.batch.supermatrix._partition_lines", disk_full)
    cli("batch", "a", "--concatenate", "-o", "out", status=1)
    assert Path("out/supermatrix.fasta").read_text() == before


def test_a_result_does_not_replace_its_input(tmp_path, write):
    result = pywa.run(write(OLD, "alignment.fasta"))
    with pytest.raises(pywa.UsageError, match="also an input"):
        result.write(tmp_path)
    assert files_in(tmp_path) == {"alignment.fasta": OLD.encode()}


def test_a_fitted_model_does_not_replace_its_matrix(cli, write):
    write("1 " * 190 + "0.05 " * 20, "matrix")
    assert "also an input" in cli("tree-marginals", GLOBINS, "--model", "matrix+G4", "-o", "matrix", status=2).err


def test_stockholm_rows_named_like_comments_are_respelled(cli):
    new, old = (DATA / "cases" / f"hash_{name}.fa" for name in ("new", "aln"))
    err = cli("add-sequences", new, "--alignment", old, "--format", "stockholm", "-o", "out").err
    expected = [name.replace("#", "_") for name in (*pywa.read_sequences(old).names, "new")]
    assert [record.id for record in AlignIO.read("out", "stockholm")] == expected
    assert "'#1', '#2' are written with '_' first" in err


@pytest.mark.parametrize("format", ["fasta", "clustal", "stockholm", "phylip", "nexus"])
def test_no_name_loses_its_row(format, tmp_path, caplog):
    names = [">a", "#=GS one", ";c", "//", "<e", "[f", "*", "12", "end;", "'j"]
    rows = {name: "MK-" + "ACDEFGHIKL"[number] for number, name in enumerate(names)} | {"z": "MKVA"}
    pywa.write_samples([rows] * 3, tmp_path / "out", format)
    assert [list(sample.values()) for sample in read_rows(tmp_path / "out")] == [list(rows.values())] * 3
    assert pywa.score_accuracy(next(iter(pywa.read_samples(tmp_path / "out"))), rows).sp == 1
    assert len(caplog.records) == (format != "fasta")


def test_a_replaced_file_keeps_its_permissions(write):
    path = write("old")
    path.chmod(0o640)
    write_text(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


@pytest.mark.parametrize("name", ["=1", "+1", "-1", "@a", '"a', " =1"])
def test_no_name_is_a_formula(name):
    assert format_cell(name) == "'" + name
