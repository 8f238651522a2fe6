"""Confidence from pywa's own samples, on simulated families that the models were not fitted on."""

import functools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pywa
from benchmarks.confidence import calibration_error, judged_columns, right_shares
from pywa.confidence.calibration import CALIBRATIONS, is_current
from pywa.confidence.features import Describer, Marginals
from pywa.provenance import Provenance
from tests.families import protein_family
from tests.helpers import DATA, ROOT, fasta, read_table
from training.simulate import simulate

CASES = DATA / "cases"


@functools.cache
def references():
    found = (pywa.Alignment.from_dict(simulate("protein", number, seed=2)[0]) for number in range(1, 60) if number % 12)
    return [reference for reference in found if 3 < len(reference) < 14]


def assessed(sequences, count=100, **options):
    return pywa.minrisk(pywa.build_dag(pywa.sample_alignments(sequences, count, threads=1, **options))).assessment


@pytest.mark.parametrize("method, count", [("auto", 100), ("tree", 4), ("posterior", 4)])
def test_columns_and_residues_are_calibrated_for_any_number_of_samples(method, count):
    columns, residues = [], []
    for reference in references():
        found = assessed(reference.sequences, count, method=method)
        is_right, counts = judged_columns(found.alignment, reference)
        columns.append(np.array([found.columns.confidence, found.columns.p_cplus, is_right])[:, counts])
        residues.append(
            np.array([found.residues, right_shares(found.alignment, reference)])[:, counts[found.alignment.columns]]
        )
    confidence, p_cplus, is_right = np.hstack(columns)
    assert calibration_error(confidence, is_right) < 0.04
    assert calibration_error(*np.hstack(residues)) < 0.025
    assert count == 100 or calibration_error(p_cplus, is_right) > 0.05


def test_an_old_calibration_warns_of_few_samples(cli, write):
    sample = "<sample calibration=protein-1\n" + fasta({"a": "MKWE", "b": "M-WE"})
    assert "is for 100 samples, so with 4" in cli("run", write(sample * 4), "-o", "out").err
    assert "is for 100 samples" not in cli("run", write(sample * 100), "-o", "out").err


def test_pair_confidence_is_the_mean_of_the_residues_and_no_less_than_the_column():
    found = assessed(protein_family(1).sequences)
    column_of = found.alignment.columns
    means = np.bincount(column_of, found.residues) / np.bincount(column_of)
    assert found.columns.pair_confidence == pytest.approx(means, abs=2e-6)
    assert np.all(found.columns.pair_confidence >= found.columns.confidence - 2e-6)
    assert abs(found.columns.pair_confidence - found.columns.pair_support).max() > 0.05


def test_an_empty_record_changes_no_confidence(cli):
    for name in ("empty", "control"):
        cli("run", CASES / f"{name}_protein.fa", "-o", name)
    assert Path("empty/columns.tsv").read_text() == Path("control/columns.tsv").read_text()
    assert sum(float(row["confidence"]) >= 0.9 for row in read_table("empty/columns.tsv")) > 70


def test_fragments_leave_their_family_reliable(cli):
    cli("run", CASES / "fragments_protein.fa", "-o", "out")
    assert np.mean([float(row["confidence"]) >= 0.9 for row in read_table("out/columns.tsv")]) > 0.7


@pytest.mark.parametrize("stranger", ["X" * 70, "Sequenceunavailable"])
def test_a_row_that_is_set_aside_has_no_confidence_and_changes_no_other(stranger):
    sequences = protein_family(2, height=0.5).sequences
    alone = assessed(sequences)
    dag = pywa.build_dag(pywa.sample_alignments({"odd": stranger, **sequences}))
    found = pywa.minrisk(dag).assessment
    width = alone.alignment.width
    assert found.columns.confidence.tolist() == [*alone.columns.confidence, *[0] * len(stranger)]
    assert found.residues.tolist() == [*[0] * len(stranger), *alone.residues]
    stacked = pywa.assess(dag, {"odd": stranger.ljust(width, "-"), **alone.alignment.to_dict()})
    assert stacked.columns.confidence.tolist() == alone.columns.confidence.tolist()
    assert stacked.residues.tolist() == found.residues.tolist()


@pytest.mark.parametrize("method", ["auto", "posterior"])
@pytest.mark.parametrize("start", [0, 60, 120])
def test_a_stretch_that_is_not_homologous_is_unaligned_or_doubted(method, start):
    trusted = []
    for seed in range(4):
        sequences = protein_family(seed, length=150, height=0.35).sequences
        foreign = "".join(np.random.default_rng(seed).permutation(list(sequences["s1"]))[:30])
        sequences["s0"] = sequences["s0"][:start] + foreign + sequences["s0"][start + 30 :]
        found = assessed(sequences, method=method)
        is_paired = found.alignment.occupied.sum(axis=0)[found.alignment.columns] > 1
        trusted += (is_paired & (found.residues > 0.8))[start : start + 30].tolist()
    assert np.mean(trusted) < 0.2


def test_residue_features_stay_within_their_own_row():
    alignment = pywa.Alignment.from_dict({"a": "MKWVE--", "b": "--WVEFH"})
    residues = np.array([0.0] * 5 + [1.0] * 5)
    describer = Describer(alignment, pywa.alphabet.PROTEIN, Marginals(np.ones(7), np.ones(7), residues))
    own, near, *_ = describer.residue_features()
    assert near.tolist() == own.tolist()
    assert describer.columns_3(100)[len(describer.columns_1())].tolist() == [1] * 7


def stored_confidence(name):
    """Of some columns and residues, on one of the first release's DAGs under this calibration."""
    dag = pywa.read_dag(ROOT / "tests/releases/0.1.0/files" / f"{CALIBRATIONS[name].kind}.dag")
    found = pywa.minrisk(replace(dag, provenance=Provenance(name))).assessment
    return [*found.columns.confidence[::9], *found.columns.pair_confidence[::9], *found.residues[::50]]


@pytest.mark.parametrize("name", list(filter(is_current, CALIBRATIONS)))
def test_a_calibration_keeps_its_values(name):
    """Stored files carry only the name, so a refit needs a new one."""
    fixture = DATA / "formats" / f"v{CALIBRATIONS[name].version}.calibrations.json"
    expected = json.loads(fixture.read_text())[name.replace("-backbone", "")]
    assert stored_confidence(name) == pytest.approx(expected, abs=2e-6)
