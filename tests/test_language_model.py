"""Fetching, choosing and using a language model. A tiny one with random weights stands in for the default."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import huggingface_hub
import numpy as np
import pytest

import pywa
from pywa.confidence.calibration import LANGUAGE_MODELS_5
from pywa.pairs.language import head
from pywa.pairs.language.esm import Esm
from pywa.pairs.language.table import DEFAULT_MODEL, MODELS
from pywa.pairs.neural.network import DATA, read_network
from pywa.samplers.posterior import draws
from tests.families import protein_family, rna_family
from tests.helpers import ROOT, fasta, read_table
from tests.language_models import TAPS, WIDTH, write_checkpoint

DISTANT = pywa.read_sequences(ROOT / "galaxy_tools/test-data/globins.fasta")
CLOSE = protein_family(1, count=12, height=0.1).sequences
HINT = "run 'pywa get-model'"


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """The folder of a model that is not yet in the store. Its head is the built-in network, shaken by the embedding."""
    monkeypatch.setitem(MODELS, DEFAULT_MODEL, write_checkpoint(tmp_path / "tiny", DEFAULT_MODEL))
    monkeypatch.setenv("PYWA_MODELS", str(tmp_path / "store"))
    monkeypatch.setattr(head, "DATA", tmp_path)
    channels = len(TAPS) * WIDTH
    weights = dict(np.load(DATA / "protein.npz"), moments=np.repeat([[0], [1]], channels, axis=1))
    for name in ("embed", "direct"):
        added = np.random.default_rng(0).normal(0, 0.01, (channels, weights[name].shape[1]))
        weights[name] = np.vstack([weights[name], added])
    np.savez(tmp_path / f"{DEFAULT_MODEL}.npz", **weights)
    (tmp_path / "distant.fa").write_text(fasta(dict(zip(DISTANT.names, DISTANT.residues, strict=True))))
    return tmp_path / "tiny"


@pytest.fixture
def stored(tiny, cli):
    return Path(cli("get-model", tiny).out.strip(), "model.safetensors")


@pytest.fixture
def embedded(monkeypatch):
    """The sequences that have gone through the model."""
    seen, embed = [], Esm.embed
    monkeypatch.setattr(Esm, "embed", lambda self, residues: seen.append(residues) or embed(self, residues))
    return seen


def summary_of(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[-5] ^= 1
    path.write_bytes(content)


def test_a_download_is_of_the_pinned_revision_and_is_made_once(tiny, cli, monkeypatch):
    asked = []

    def download(repository, name, revision, local_dir):
        asked.append((repository, revision))
        shutil.copy(tiny / name, local_dir)

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    folder = Path(cli("get-model").out.strip())
    assert "there already" in cli("get-model", "35m").err
    assert asked == [(MODELS[DEFAULT_MODEL].repository, MODELS[DEFAULT_MODEL].revision)]
    assert folder == Path("store", DEFAULT_MODEL).absolute()
    assert [path.name for path in folder.iterdir()] == ["model.safetensors"]

    flip_a_byte(folder / "model.safetensors")
    cli("get-model")
    assert (folder / "model.safetensors").read_bytes() == (tiny / "model.safetensors").read_bytes()


def test_a_model_that_is_not_the_default_must_be_named_and_says_so(tiny, cli, monkeypatch):
    assert "--language-model" not in cli("get-model", tiny).err
    monkeypatch.setitem(MODELS, "other", MODELS[DEFAULT_MODEL]._replace(name="other"))
    monkeypatch.setitem(MODELS, DEFAULT_MODEL, MODELS[DEFAULT_MODEL]._replace(size=0))
    assert "only with --language-model other" in cli("get-model", tiny).err


def test_a_failed_or_wrong_download_leaves_nothing(tiny, cli, monkeypatch):
    def fail(repository, name, revision, local_dir):
        Path(local_dir, name).write_text("half")
        raise RuntimeError("no route\nand much more")

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", fail)
    assert "could not be downloaded: no route. Without a network" in cli("get-model", status=1).err
    flip_a_byte(tiny / "model.safetensors")
    assert "lacks the checksum" in cli("get-model", tiny, status=1).err
    assert "neither a folder nor a known name" in cli("get-model", "esm3", status=1).err
    assert not list(Path("store", DEFAULT_MODEL).iterdir())


def test_without_a_model_only_a_distant_family_hears_of_one(tiny, cli, write):
    assert cli("run", "distant.fa", "-o", "out").err.count(HINT) == 1
    assert summary_of("out")["sampler"]["language_model"] is None
    assert HINT not in cli("run", "distant.fa", "--language-model", "none", "-o", "none").err
    assert HINT not in cli("run", write(fasta(CLOSE)), "-o", "close").err
    assert HINT not in cli("run", write(fasta(rna_family(1).sequences)), "--method", "posterior", "-o", "rna").err


def test_a_fetched_model_is_used_unasked_and_is_recorded(tiny, cli):
    cli("run", "distant.fa", "-o", "before")
    cli("run", "distant.fa", "--language-model", tiny, "--threads", 3, "-o", "folder")
    cli("get-model", tiny)
    said = cli("run", "distant.fa", "--threads", 1, "-o", "auto").err
    cli("run", "distant.fa", "--language-model", "none", "-o", "none")
    assert f"language model: {DEFAULT_MODEL}" in said and HINT not in said
    assert summary_of("auto")["sampler"]["language_model"] == DEFAULT_MODEL
    assert summary_of("auto")["calibration"] == f"protein-posterior-{DEFAULT_MODEL}-5"
    before, folder, auto, none = (
        Path(name, "columns.tsv").read_text() for name in ("before", "folder", "auto", "none")
    )
    assert before == none != auto == folder
    assert cli("minrisk", "auto/ensemble.dag").out == Path("auto/alignment.fasta").read_text()
    assert pywa.sample_alignments(DISTANT, 2, language_model=tiny).calibration == summary_of("auto")["calibration"]
    assert pywa.run(DISTANT, language_model=tiny).dag.calibration == summary_of("auto")["calibration"]


@pytest.mark.parametrize("command", ["run", "batch", "sample-alignments"])
def test_a_named_model_that_is_missing_is_refused_even_for_a_family_that_needs_none(tiny, cli, write, command):
    def refusal(choice):
        return cli(
            command, write(fasta(rna_family(1).sequences)), "--language-model", choice, "-o", "out", status=1
        ).err

    assert f"Run 'pywa get-model {DEFAULT_MODEL}'" in refusal(DEFAULT_MODEL)
    assert "neither a folder nor a known name" in refusal("absent")
    assert "it has no model.safetensors" in refusal(".")
    (tiny / "model.safetensors").write_text("short")
    assert "it is damaged" in refusal(tiny)
    assert not Path("out").is_file() and not list(Path().glob("out/[!.]*"))


def test_a_damaged_model_is_refused_where_it_would_be_used(stored, cli, write):
    flip_a_byte(stored)
    assert "it is damaged" in cli("run", "distant.fa", "-o", "out", status=1).err
    cli("run", write(fasta(CLOSE)), "-o", "close")


def test_close_families_and_nucleotides_never_reach_the_model(stored, embedded):
    pywa.run(CLOSE)
    assert pywa.run(rna_family(1).sequences, method="posterior").drawn.sampled.draws.language_model is None
    assert not embedded


def test_copies_and_near_copies_are_not_embedded(stored, embedded):
    family = dict(zip(DISTANT.names, DISTANT.residues, strict=True))
    first = DISTANT.residues[0]
    rows = pywa.run(family | {"copy": first, "near": first[:50] + first[53:]}, method="posterior").alignment.rows
    assert sorted(embedded) == sorted(DISTANT.residues)
    assert sum(one != other for one, other in zip(rows[0], rows[-1], strict=True)) <= 6


def test_a_large_family_keeps_more_noise_with_a_model(stored, monkeypatch):
    spreads, noise_factors = [], draws.noise_factors
    monkeypatch.setattr(draws, "noise_factors", lambda *words: spreads.append(noise_factors(*words)) or spreads[-1])
    for model in ("none", "auto"):
        pywa.run(protein_family(3, count=20, length=40).sequences, method="posterior", language_model=model)
    without, with_model = (np.log(factors).std() for factors in spreads)
    assert with_model == pytest.approx(2 * without, rel=0.01)


def test_codons_and_a_backbone_use_it(stored, embedded):
    from Bio.Data.CodonTable import standard_dna_table

    genes = ("".join(map(standard_dna_table.back_table.get, residues)) for residues in DISTANT.residues)
    result = pywa.run(dict(zip(DISTANT.names, genes, strict=True)), codons=True)
    assert result.dag.calibration == f"codons-posterior-{DEFAULT_MODEL}-5"
    assert sorted(embedded) == sorted(DISTANT.residues)
    embedded.clear()
    result = pywa.run(protein_family(2, count=12).sequences, method="posterior", backbone=5)
    assert result.dag.is_backbone and result.dag.calibration == f"protein-posterior-{DEFAULT_MODEL}-5"
    assert len(result.alignment) == 12 and 0 < len(embedded) <= 5


def test_a_process_reads_the_model_once(stored, monkeypatch):
    reads = []
    monkeypatch.setattr(head, "read_network", lambda path: reads.append(path) or read_network(path))
    for seed in (1, 2):
        pywa.sample_alignments(DISTANT, 2, seed=seed)
    assert len(reads) == 1


def test_a_batch_says_which_families_used_it_and_does_not_keep_results_from_before(tiny, cli, write):
    words = "batch", "distant.fa", write(fasta(CLOSE), "close.fa"), "-o", "out"
    cli(*words)
    cli("get-model", tiny)
    assert "earlier call" not in cli(*words).err
    used = {row["id"]: row["language_model"] for row in read_table("out/families.tsv")}
    assert used == {"close": "", "distant": DEFAULT_MODEL}
    assert "2 of 2 families were done by an earlier call" in cli(*words).err


def test_a_run_imports_no_client_of_the_network(tmp_path):
    script = "import sys, pywa.pipeline.stages, pywa.pairs.language.head; assert 'huggingface_hub' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize("name", MODELS)
def test_each_model_has_a_head_a_calibration_and_a_place_in_galaxys_form(name):
    layers = read_network(head.DATA / f"{name}.npz").layers
    surveyed = len(read_network(DATA / "protein.npz").layers["embed"])
    assert len(layers["embed"]) == surveyed + layers["moments"].shape[1]
    assert name in LANGUAGE_MODELS_5
    assert f'<option value="{name}">' in (ROOT / "galaxy_tools/macros.xml").read_text()
