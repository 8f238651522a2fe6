"""Folds by homology, and their use in training, on made-up families."""

import shutil

import pytest

import pywa
from benchmarks.families import families_in
from tests.families import dna_family, protein_family
from tests.helpers import fasta
from training import folds, pair_hmms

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


@pytest.fixture
def data(tmp_path):
    names = ["SRP_aln1", "SRP_aln2", "SRP_aln3", "U5_aln1", "U5_aln2", "tRNA_aln1"]
    write_folder(tmp_path / "benchmarks" / "bralibase", strangers(*names))
    return tmp_path


def test_folds_are_even_and_keep_relatives_together(data):
    found = {family.path.stem: fold for family, fold in folds.training_folds(data, "rna").items()}
    assert found == {"SRP_aln1": 0, "SRP_aln2": 0, "SRP_aln3": 0, "U5_aln1": 1, "U5_aln2": 1, "tRNA_aln1": 1}


def test_training_leaves_out_the_fold(data, tmp_path):
    kept = [family for family, fold in folds.training_folds(data, "rna").items() if fold == 0]
    references = pair_hmms.load_references(data, "rna", fold=1)
    assert [set(one.sequences.residues) for one in references] == [set(one.sequences.residues) for one in kept]

    with pytest.raises(SystemExit):
        pair_hmms.main([str(data), "--alphabets", "rna", "--fold", "1"])
    pair_hmms.main([str(data), "--alphabets", "rna", "--fold", "1", "--output", str(tmp_path / "cv")])
    expected = pair_hmms.trained(data, "rna", 5, references)
    assert pywa.read_model(tmp_path / "cv" / "rna-5.yaml").gap_open == pytest.approx(expected.gap_open, rel=1e-3)
