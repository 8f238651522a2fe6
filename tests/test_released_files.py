"""The files that af94b34 stored open whole. tests/test_released.py runs its commands on them."""

import json
import shutil
from pathlib import Path

import pytest

import pywa
from pywa.batch.ledger import Ledger
from pywa.batch.results import read_result
from pywa.io.container import ContainerReader
from pywa.io.source import open_bytes
from pywa.placement.placing import Placer
from pywa.placement.storage import KIND
from tests.helpers import ROOT, read_table

FILES = ROOT / "tests/releases/af94b34/files"
BATCH = FILES / "batch"


@pytest.mark.parametrize(
    "dag, samples, calibration",
    [
        *((f"{kind}.dag", f"{kind}.efa.gz", f"{kind}-mixed-3") for kind in ("protein", "dna", "rna", "codons")),
        ("batch/protein/ensemble.dag", "batch/protein/samples.efa.gz", "protein-mixed-backbone-3"),
    ],
)
def test_a_dag_has_all_its_samples_and_their_calibration(dag, samples, calibration, tmp_path):
    stored, built = pywa.read_dag(FILES / dag), pywa.read_dag(FILES / samples)
    alignments = list(pywa.read_samples(FILES / samples))
    assert list(pywa.ln_posteriors(stored, alignments)) == list(pywa.ln_posteriors(built, alignments))
    assert (stored.sequences, stored.sample_count) == (built.sequences, len(alignments))
    pywa.write_dag(stored, tmp_path / "again.dag")
    for one in (stored, built, pywa.read_dag(tmp_path / "again.dag")):
        assert (one.stored_label, one.is_backbone) == (calibration, "backbone" in calibration)


def test_stored_placements_give_the_rows_that_they_gave(cli, monkeypatch):
    reader = ContainerReader(open_bytes(FILES / "added.put"), KIND, "it")
    monkeypatch.setattr(Placer, "fingerprint", reader.field("profile", str))
    monkeypatch.setattr(Placer, "place", None)
    words = FILES / "new.fasta", "--alignment", FILES / "protein.summary.fasta", "--placed", FILES / "added.put"
    outcome = cli("add-sequences", *words)
    assert reader.version == 1 and (outcome.out, outcome.err) == ((FILES / "placed.fasta").read_text(), "")


def test_a_large_familys_placements_have_every_residue():
    reader = ContainerReader(open_bytes(FILES / "large.put"), KIND, "it")
    residues = sum(map(len, pywa.read_sequences(FILES / "protein.fasta").residues))
    assert (reader.version, reader.field("batches", list)) == (1, [[0, 5]])
    assert [len(reader.read_array(dtype)) for dtype in ("<i4", "u1", "u1")] == [residues] * 3
    reader.finish()


@pytest.mark.parametrize("name", ["protein", "codons"])
def test_a_batchs_folder_keeps_its_results_and_its_records(name, tmp_path):
    result = read_result(BATCH / name)
    assert not result.error and (result.figures["sequences"], result.codons) == (5, name == "codons")
    record = json.loads((BATCH / ".pywa-batch/done" / name).read_text())
    folder = shutil.copytree(BATCH, tmp_path / "batch")
    (folder / name / "report.html").write_bytes(bytes(record["sizes"]["report.html"]))  # a snapshot keeps no pages
    messages = Ledger(folder, Path()).messages_if_done(name, record["key"])
    assert messages and [list(message) for message in messages] == record["messages"]


def test_its_table_is_made_again_from_the_folder(cli):
    cli("batch", "--collect", BATCH, "-o", "all")
    (stored,) = read_table(BATCH / "families.tsv")  # of the last call
    assert any(row.items() >= stored.items() for row in read_table("all/families.tsv"))
