"""Samples lose nothing on the way: not their calibration, and not themselves on a second pass."""

import os
import threading
from dataclasses import replace

import pytest
from Bio import AlignIO

import pywa
from pywa.provenance import Provenance
from pywa.samples import as_samples
from tests.helpers import efa, random_ensemble, read_rows

SAMPLES = random_ensemble(1, rows=4, length=12, samples=8, shortest=9)
CALIBRATED = replace(as_samples(SAMPLES), provenance=Provenance("protein-1"))


def rows_in(samples):
    return [alignment.to_dict() for alignment in samples]


@pytest.mark.parametrize(
    "regroup",
    [list, lambda s: list(s)[2:], lambda s: [a for a in s if a.width], lambda s: (a for a in s)],
    ids=["list", "slice", "filtered", "generator"],
)
def test_regrouped_samples_keep_their_calibration(regroup):
    summary = pywa.minrisk(pywa.build_dag(regroup(CALIBRATED)))
    assert summary.dag.calibration == "protein-1"
    assert list(summary.columns.confidence) != list(summary.columns.p_cplus)


@pytest.mark.parametrize("container", [list, iter])
def test_a_stranger_among_them_takes_the_calibration_away_with_a_warning(container, caplog):
    mixed = [*CALIBRATED, SAMPLES[0]]
    pywa.ln_posteriors(pywa.build_dag(CALIBRATED), container(mixed))
    assert not caplog.text
    assert pywa.build_dag(container(mixed)).calibration is None
    assert "no calibration holds" in caplog.text


def test_merging_and_drawing_keep_a_common_calibration(write):
    dag = pywa.build_dag(CALIBRATED)
    assert pywa.merge_dags([dag, pywa.build_dag(pywa.sample_dag(dag, 2))]).calibration == "protein-1"
    assert pywa.merge_dags([dag, pywa.build_dag(SAMPLES)]).calibration is None
    pywa.write_samples(CALIBRATED, own := write("", "own"))
    assert pywa.read_dag([own, own]).calibration == "protein-1"
    assert pywa.read_dag([own, write(efa(SAMPLES))]).calibration is None
    with pytest.raises(pywa.InputError, match="different samplers"):
        read_rows([own, write(efa(SAMPLES))])


def test_part_of_a_sample_is_not_the_samplers():
    assert pywa.build_dag([alignment[:2] for alignment in CALIBRATED]).calibration is None


@pytest.mark.parametrize("format", ["fasta", "stockholm", "clustal", "nexus"])
def test_files_keep_the_calibration(format, tmp_path, caplog):
    path = tmp_path / "samples"
    pywa.write_samples(list(CALIBRATED), path, format)
    assert pywa.read_dag(path).calibration == "protein-1" and read_rows(path) == SAMPLES
    assert not caplog.text
    pywa.write_samples(SAMPLES, path, format)
    assert pywa.read_dag(path).calibration is None


@pytest.mark.parametrize("format", ["stockholm", "clustal", "nexus"])
def test_biopython_accepts_the_calibrations_note(format, tmp_path):
    pywa.write_samples(list(CALIBRATED)[:1], tmp_path / "sample", format)
    assert pywa.Alignment.from_biopython(AlignIO.read(tmp_path / "sample", format)).rows == [*SAMPLES[0].values()]


def test_phylip_warns_that_it_drops_the_calibration(tmp_path, caplog):
    pywa.write_samples(SAMPLES, tmp_path / "samples", "phylip")
    assert not caplog.text
    pywa.write_samples(CALIBRATED, tmp_path / "samples", "phylip")
    assert "PHYLIP has no place for the samples' calibration" in caplog.text


@pytest.mark.parametrize("selection", [{}, {"burn_in": 0.5}, {"thin": 2, "max_samples": 3}])
def test_each_pass_over_files_gives_all_their_samples(selection, write, tmp_path):
    paths = [write(efa(SAMPLES), "one"), write(efa([dict(reversed(rows.items())) for rows in SAMPLES]), "two")]
    expected = read_rows(paths, **selection)
    samples = pywa.read_samples(paths, **selection)
    next(iter(samples))
    assert rows_in(samples) == rows_in(samples) == expected
    pywa.write_samples(samples, tmp_path / "again")
    assert read_rows(tmp_path / "again") == expected


def test_draws_are_the_same_in_each_pass():
    draws = pywa.sample_dag(pywa.build_dag(SAMPLES), 9)
    assert len(rows_in(draws)) == 9 and rows_in(draws) == rows_in(draws)


def test_a_file_that_has_grown_is_not_read_again(write):
    samples = pywa.read_samples(write(efa(SAMPLES[:4])))
    assert rows_in(samples) == SAMPLES[:4]
    write(efa(SAMPLES))
    with pytest.raises(pywa.InputError, match="has changed since it was read"):
        rows_in(samples)


@pytest.mark.parametrize("source", ["pipe", "generator"])
def test_a_second_pass_that_cannot_be_made_is_an_error_and_writes_nothing(source, tmp_path):
    if source == "pipe":
        os.mkfifo(pipe := tmp_path / "pipe")
        threading.Thread(target=pipe.write_text, args=[efa(SAMPLES)], daemon=True).start()
        samples = pywa.read_samples(pipe)
    else:
        samples = as_samples(iter(SAMPLES))
    assert rows_in(samples) == SAMPLES
    for use in (rows_in, pywa.build_dag, lambda samples: pywa.write_samples(samples, tmp_path / "out")):
        with pytest.raises(pywa.InputError, match=r"only once.*list\(samples\)"):
            use(samples)
    assert not (tmp_path / "out").exists()
