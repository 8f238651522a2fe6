"""Folds by homology, and their use in training, on made-up families."""

import shutil

import numpy as np
import pytest

import pywa
from benchmarks.families import families_in
from tests.families import dna_family, protein_family
from tests.helpers import fasta
from training import folds, pair_hmms
from training.corpus import Corpus

needs_hmmer = pytest.mark.skipif(not shutil.which("hmmsearch"), reason="needs HMMER")


def write_folder(folder, families, index=None):
    folder.mkdir(parents=True)
    for name, rows in families.items():
        (folder / f"{name}.fa").write_text(fasta(rows))
    if index:
        (folder / "index.tsv").write_text("".join("\t".join(row) + "\n" for row in index))
    return folder


def strangers(*names, first_seed=0):
    return {name: dna_family(seed, count=3, length=40).rows for seed, name in enumerate(names, first_seed)}


def groups_in(*folders):
    families = [family for folder in folders for family in families_in(folder)]
    return sorted(sorted(family.path.stem for family in group) for group in folds.homology_groups(families))


def test_a_shared_sequence_links_families_however_it_is_spelled(tmp_path):
    families = {
        "a": {"x": "ACGTTGCA", "y": "ACG-TGCA"},
        "b": {"other name": "acgu-ugca", "z": "ACGGGTGCA"},
        "c": {"z": "ACGGGTGCA", "w": "ACGGCTGCA"},
        "d": {"x": "TTTTACGA", "y": "TTTTACGT"},
    }
    assert groups_in(write_folder(tmp_path / "set", families)) == [["a", "b", "c"], ["d"]]


def test_superfamilies_link_families_and_folds_do_not(tmp_path):
    index = [
        ("family", "scop_a", "scop_b"),
        ("a", "d.104.1.1", "d.104.1.1"),
        ("b", "b.1.1.1", "d.104.1.2"),
        ("c", "d.104.2.1", "d.104.2.1"),
    ]
    assert groups_in(write_folder(tmp_path / "scop", strangers("a", "b", "c"), index)) == [["a", "b"], ["c"]]


def test_clans_and_kinds_of_rna_link_families_across_folders(tmp_path):
    clans = {"RF00005": "CL00001", "RF00023": "CL00001", "RF00020": "", "RF00008": "", "RF00009": ""}
    rfam = write_folder(tmp_path / "rfam", strangers(*clans), [("family", "clan"), *clans.items()])
    kinds = write_folder(tmp_path / "kinds", strangers("tRNA_aln1", "U5_aln1", "SRP_aln1", "SRP_aln3", first_seed=9))
    assert groups_in(rfam, kinds) == [
        ["RF00005", "RF00023", "tRNA_aln1"],
        ["RF00008"],
        ["RF00009"],
        ["RF00020", "U5_aln1"],
        ["SRP_aln1", "SRP_aln3"],
    ]


@needs_hmmer
def test_the_command_lists_the_families_without_a_homologue(tmp_path, capsys):
    rows = list(protein_family(1, count=6, height=0.7).rows.items())
    assert len({row for _, row in rows}) == 6
    old = write_folder(tmp_path / "old", {"half": dict(rows[:3]), "alone": protein_family(2, count=3).rows})
    new = write_folder(tmp_path / "new", {"other_half": dict(rows[3:]), "unseen": protein_family(3, count=3).rows})
    folds.main([str(new), "--against", str(old)])
    assert capsys.readouterr().out == "unseen\n"
    assert groups_in(old, new) == [["alone"], ["half", "other_half"], ["unseen"]]


def test_a_wrong_folder_or_a_missing_hmmer_is_an_error(tmp_path, monkeypatch, capsys):
    one, other = (str(write_folder(tmp_path / str(seed), {"a": protein_family(seed).rows})) for seed in (1, 2))
    with pytest.raises(SystemExit):
        folds.main([one, "--against", str(tmp_path / "misspelt")])
    assert "holds no reference alignments" in capsys.readouterr().err
    monkeypatch.setenv("PATH", "")
    with pytest.raises(SystemExit, match="Install HMMER"):
        folds.main([one, "--against", other])


def test_folds_are_even_and_keep_relatives_together(tmp_path):
    names = ["SRP_aln1", "SRP_aln2", "SRP_aln3", "U5_aln1", "U5_aln2", "tRNA_aln1"]
    folder = write_folder(tmp_path / "bralibase", strangers(*names))
    found = {family.path.stem: fold for family, fold in folds.folds_of([folder]).items()}
    assert found == {"SRP_aln1": 0, "SRP_aln2": 0, "SRP_aln3": 0, "U5_aln1": 1, "U5_aln2": 1, "tRNA_aln1": 1}


@pytest.fixture
def corpus(tmp_path):
    """Rfam with two clans to fit on, and one that is held out."""
    clans = {"a1": "CL1", "a2": "CL1", "b": "CL2", "judged": "CL3", "related": "CL3"}
    index = [
        ("family", "clan", "structure_source", "mean_id"),
        *((*entry, "Published", "0.5") for entry in clans.items()),
    ]
    write_folder(tmp_path / "rfam", strangers(*clans), index)
    roles = (f"rfam/{name}.fa\t{name if clan == 'CL3' else 'fitted'}\n" for name, clan in clans.items())
    (tmp_path / "holdout.tsv").write_text("family\trole\n" + "".join(roles))
    return Corpus(tmp_path, tmp_path)


def test_training_leaves_out_the_held_out_clans_and_the_fold(corpus, tmp_path):
    def names(fold):
        return [family.path.stem for family in pair_hmms.families_of(corpus, "rna", fold)]

    assert (names(None), names(0), names(1)) == (["a1", "a2", "b"], ["b"], ["a1", "a2"])
    words = [str(corpus.data), str(corpus.work), "--alphabets", "rna", "--fold", "1"]
    with pytest.raises(SystemExit):
        pair_hmms.main(words)
    pair_hmms.main([*words, "--output", str(tmp_path / "cv")])
    expected = pair_hmms.trained(corpus.data, "rna", 5, pair_hmms.load_references(corpus, "rna", fold=1))
    assert pywa.read_model(tmp_path / "cv" / "rna-5.yaml").gap_open == pytest.approx(expected.gap_open, rel=1e-3)


def test_rna_matches_are_counted_in_distant_pairs_alone():
    close = pywa.Alignment.from_dict({"x": "GGGGG", "y": "GGGGC"})
    distant = pywa.Alignment.from_dict({"x": "AC-UN", "y": "AUGCA"})
    expected = np.zeros((4, 4))
    expected[[0, 1, 3], [0, 3, 1]] = 1 / 3
    assert pair_hmms.distant_matches([close, distant]) == pytest.approx(expected)
