"""Coding sequences with UTRs or introns around them: the family's reading frame, and all that is made from it."""

import json
import random
import re
from pathlib import Path

import numpy as np
import pytest

import pywa
from pywa.coding import frames
from pywa.codons import translate
from pywa.provenance import Provenance
from tests.helpers import fasta, read_table
from tests.test_frames import cells, edited, genes, read, rows_in

QUICK = "--codons", "--method", "tree", "-n", 10, "--threads", 1


def complete_genes(seed, count=6, codons=110, code=1):
    """From ATG to stop, and every other one with a deletion."""
    family = genes(seed, count, codons, code).items()
    return {name: f"ATG{edited(row, {90: -6 * (number % 2)})}TAA" for number, (name, row) in enumerate(family)}


def noise(rng, length):
    return "".join(rng.choices("acgt", k=length))


def with_utrs(family, seed, names=None, longest=60):
    """The flanks are in lower case. None opens with ATG, which would be a longer coding sequence."""
    rng = random.Random(seed)
    return {
        name: "c" + noise(rng, rng.randint(5, longest)) + row + noise(rng, rng.randint(5, longest))
        if names is None or name in names
        else row
        for name, row in family.items()
    }


def regions(family, code=1):
    return dict(zip(family, read(family, code).regions.residues, strict=True))


def coding_part(rows):
    """Without the threes of columns that hold no capital letter."""
    table = list(map(cells, rows.values()))
    kept = [any(map(str.isupper, column)) for column in zip(*table, strict=True)]
    return {name: "".join(np.array(row)[kept]) for name, row in zip(rows, table, strict=True)}


@pytest.mark.parametrize("seed", range(8))
def test_adding_flanks_leaves_the_coding_region_as_it_was(seed):
    family = complete_genes(seed)
    names = random.Random(seed).sample(list(family), [1, 3, 6, 6][seed % 4])
    flanked = with_utrs(family, seed, names, longest=[30, 900][seed // 4])
    bare, found = (pywa.run(one, codons=True, method="tree", samples=8, threads=1) for one in (family, flanked))
    inner = found.assessment.without_flanks
    assert found.alignment.sequences.residues == tuple(flanked.values())
    assert inner.alignment.rows == bare.alignment.rows
    assert np.array_equal(inner.residues, bare.assessment.residues)
    assert found.filtered == bare.filtered
    assert found.assessment.sequence_rows() == bare.assessment.sequence_rows()


def test_segments_with_short_untranslated_ends_are_cut_at_the_start_and_the_stop(caplog):
    """As influenza's are: related UTRs, cut anywhere, with no stop before the ATG and only TAG and TAA after."""
    family = complete_genes(1, 8)
    before, after = "agcaaaagcaggggttcaatctgtcaaa", "atttgtgagttcagattgtagttaaaaacacccttgtttctact"
    flanked = {
        name: before[3 * n + n % 3 :] + row + after[: 44 - 5 * n] for n, (name, row) in enumerate(family.items())
    }
    flanked["partial"] = before + family["s0"][:200]
    assert regions(flanked) == family | {"partial": family["s0"][:200]}
    assert "9 of 9 sequences" in caplog.text and "--genetic-code" not in caplog.text


def test_a_longer_open_frame_in_one_utr_is_not_the_familys():
    family = complete_genes(2, codons=70)
    flanked = with_utrs(family, 2)
    flanked["s3"] += "taaatg" + genes(99, 1, 150)["s0"].lower() + "tga"
    assert regions(flanked) == family


def test_exons_with_introns_are_cut_where_the_bare_ones_end():
    family = genes(3)
    introns = {name: f"ctctaacttgatctttag{family[name]}gtaagtgcctaatgatcc" for name in ("s1", "s3")}
    assert regions(family | introns) == family


def test_flanks_are_found_under_the_genetic_code_and_without_it():
    family = {name: "TGA".join(re.findall(".{1,48}", row)) for name, row in complete_genes(4, 6, 220, code=2).items()}
    assert regions(with_utrs(family, 4), 2) == regions(with_utrs(family, 4), 1) == family


def stopped(row, codon):
    return edited(row, {3 * codon: "TGA", 3 * codon + 3: -3})


@pytest.mark.parametrize("codon", [2, 12, 60, 100, 108])
@pytest.mark.parametrize("rows", [1, 2])
def test_a_premature_stop_makes_no_flank(codon, rows):
    for family in (complete_genes(5), genes(5, 6, 110)):
        damaged = family | {name: stopped(family[name], codon) for name in ["s0", "s2"][:rows]}
        assert regions(damaged) == damaged
    damaged = complete_genes(5) | {"s0": stopped(complete_genes(5)["s0"], codon)}
    assert regions(with_utrs(damaged, 5)) == damaged


@pytest.mark.parametrize("codon", [15, 100, 180])
def test_a_stop_that_all_have_inside_makes_no_flank(codon, caplog):
    """Selenoproteins have one. It is too little to suggest another genetic code."""
    for family in (complete_genes(6, codons=240), genes(6, 6, 240)):
        family = {name: stopped(row, codon) for name, row in family.items() if len(row) == len(family["s0"])}
        assert regions(family) == family
    assert "--genetic-code" not in caplog.text


def test_fragments_and_longer_isoforms_keep_all_their_codons():
    family = complete_genes(7)
    family["s0"] = "ATGGCCGCAGGA" + family["s0"]
    family |= {"tail": family["s2"][100:], "head": family["s2"][:200]}
    assert regions(family) == family
    without_start = {name: row[60:] for name, row in complete_genes(7).items()}
    assert regions({name: row + "cctgattaagcta" for name, row in without_start.items()}) == without_start


@pytest.fixture
def flanked_run(cli, write):
    family = complete_genes(8)
    flanked = with_utrs(family, 8, ["s0", "s1", "s2", "s4"])
    cli("run", write(fasta(family)), *QUICK, "-o", "bare")
    return flanked, cli("run", write(fasta(flanked)), *QUICK, "-o", "out")


def test_flanks_stay_in_the_alignment_and_are_reported(flanked_run):
    flanked, run = flanked_run
    rows = rows_in("out/alignment.fasta")
    assert {name: row.replace("-", "") for name, row in rows.items()} == flanked
    assert coding_part(rows) == rows_in("bare/alignment.fasta")
    assert "4 of 6 sequences" in run.err and "have flanks" in run.err
    assert rows_in("out/filtered.fasta") == rows_in("bare/filtered.fasta")

    summary, bare = (json.loads(Path(folder, "summary.json").read_text()) for folder in ("out", "bare"))
    first, last = summary["flanks"]["coding_columns"]
    assert {(row[first - 1 : first + 2], row[last - 3 : last]) for row in rows.values()} == {("ATG", "TAA")}
    before, after = map(len, re.split("[A-Z]+", flanked["s1"]))
    assert summary["flanks"]["sequences"]["s1"] == {"before": before, "after": after} and "flanks" not in bare
    assert summary["alignment"]["right_pairs"] == bare["alignment"]["right_pairs"]
    assert f"flanks of {before} bases before it and {after} after" in read_table("out/sequences.tsv")[1]["note"]
    confidence = [float(row["confidence"]) for row in read_table("out/columns.tsv")]
    assert not any(confidence[: first - 1] + confidence[last:]) and all(confidence[first - 1 : last])


def test_every_reader_of_the_results_agrees_with_the_run(cli, flanked_run):
    for source in ("out/ensemble.dag", "out/samples.efa.gz"):
        assert cli("minrisk", source, "--codons", "--scores", "scores").out == Path("out/alignment.fasta").read_text()
        assert read_table("scores") == read_table("out/columns.tsv")
    cli("run", "out/samples.efa.gz", "--codons", "-o", "again")
    assert rows_in("again/filtered.fasta") == rows_in("bare/filtered.fasta")
    for folder in ("out", "bare"):
        given = f"{folder}/ensemble.dag", "--codons"
        outputs = [word for kind in ("filtered", "trimmed", "weighted") for word in (f"--{kind}", f"{folder}.{kind}")]
        scored = cli("score-confidence", *given, "--alignment", f"{folder}/alignment.fasta", *outputs, "--masked", "m")
        assert scored.rows == read_table(f"{folder}/columns.tsv") and "".join(rows_in("m").values()).isupper()
        cli("write-replicates", *given, "-n", 2, "-o", f"{folder}.replicates")
        cli("write-replicates", given[0], "-n", 2, "-o", f"{folder}.replicates-of-bases")
        cli("render-report", *given, "-o", "page.html")
    for kind in ("filtered", "trimmed", "weighted"):
        assert rows_in(f"out.{kind}") == rows_in(f"bare.{kind}")
    for kind in ("replicates", "replicates-of-bases"):
        ours, bare = (sorted(Path(f"{folder}.{kind}").iterdir()) for folder in ("out", "bare"))
        assert ours and list(map(rows_in, ours)) == list(map(rows_in, bare))


def test_stops_are_masked_in_the_coding_region_alone(cli, flanked_run):
    cli("minrisk", "out/ensemble.dag", "--mask-stops", "-o", "masked")
    expected = {name: re.sub("TAA(?=[-a-z]*$)", "NNN", row) for name, row in rows_in("out/alignment.fasta").items()}
    assert rows_in("masked") == expected


def test_trees_are_scored_and_inferred_without_the_flanks(flanked_run):
    dags = [pywa.read_dag(f"{folder}/ensemble.dag") for folder in ("out", "bare")]
    star = "(" + ",".join(f"{name}:0.1" for name in flanked_run[0]) + ");"
    ours, bare = (pywa.tree_marginals(dag, [star], "JC", threads=1).ln_likelihoods for dag in dags)
    assert ours == pytest.approx(bare)
    ours, bare = (pywa.infer_tree(dag, codons=True, threads=1).newick for dag in dags)
    assert ours == bare


@pytest.mark.parametrize("options", [[], ["--keep-length"]])
def test_added_sequences_have_their_flanks_beside_the_old_ones(cli, write, flanked_run, options):
    gene = complete_genes(8, 8)["s7"]
    new = {"long": "ctaa" * 30 + gene + "ctga" * 30, "short": "ctaacc" + gene + "cctag", "bare": gene}
    cli("add-sequences", write(fasta(new)), "--alignment", "out/alignment.fasta", "--codons", *options, "-o", "more")
    rows, old = rows_in("more"), rows_in("out/alignment.fasta")
    inner = coding_part(rows)
    assert {name: inner[name] for name in old} == coding_part(old) and "".join(inner.values()).isupper()
    assert inner["long"] == inner["short"] == inner["bare"] and inner["bare"].replace("-", "") == gene
    assert all(rows[name].strip("-") == row.strip("-") for name, row in old.items())
    assert rows["short"].replace("-", "") == new["short"]
    assert (rows["long"].replace("-", "") == new["long"]) == (not options) == (len(rows["long"]) > len(old["s0"]))


def test_alignments_with_flanks_are_joined_by_their_coding_regions(cli, write, flanked_run):
    others = with_utrs({f"n{name}": row for name, row in list(complete_genes(8, 10).items())[6:]}, 9, longest=99)
    cli("run", write(fasta(others)), *QUICK, "-o", "second")
    cli(
        "add-sequences", "second/alignment.fasta", "--alignment", "out/alignment.fasta", "--join", "--codons", "-o", "j"
    )
    rows = rows_in("j")
    assert {name: row.replace("-", "") for name, row in rows.items()} == flanked_run[0] | others
    assert {(len(row), row[:3], row[-3:]) for row in coding_part(rows).values()} == {(336, "ATG", "TAA")}


def test_a_backbone_and_the_placed_rows_leave_out_their_flanks(cli, write):
    family = complete_genes(9, 12)
    for folder, sequences in (("bare", family), ("out", with_utrs(family, 9))):
        cli("run", write(fasta(sequences)), *QUICK, "--backbone", 5, "-o", folder)
    assert coding_part(rows_in("out/alignment.fasta")) == rows_in("bare/alignment.fasta")
    given = "out/ensemble.dag", "--codons", "--alignment", "out/alignment.fasta"
    cli("score-confidence", *given, "--filtered", "again")
    assert rows_in("again") == rows_in("out/filtered.fasta") == rows_in("bare/filtered.fasta")


def test_a_row_that_is_set_aside_leaves_the_flanks_at_the_ends(cli, write):
    family = complete_genes(10)
    for folder, sequences in (("bare", family), ("out", with_utrs(family, 10))):
        cli("run", write(fasta(sequences | {"unknown": "N" * 31})), *QUICK, "-o", folder)
    assert rows_in("out/filtered.fasta") == rows_in("bare/filtered.fasta")
    assert cli("minrisk", "out/ensemble.dag").out == Path("out/alignment.fasta").read_text()


def test_fsa_aligns_the_coding_region_alone(cli, write):
    family = complete_genes(11)
    cli("align-fsa", write(fasta(family)), "--codons", "-o", "bare")
    cli("align-fsa", write(fasta(with_utrs(family, 11))), "--codons", "-o", "fsa", "--columns", "columns")
    assert coding_part(rows_in("fsa")) == rows_in("bare")
    assert translate(rows_in("bare")["s0"]).endswith("*") and float(read_table("columns")[3]["accuracy"]) == 0


def test_a_job_reads_the_frames_once(cli, write, monkeypatch):
    calls = []
    for name in ("family_frames", "family_flanks"):
        real = getattr(frames, name)
        monkeypatch.setattr(frames, name, lambda *given, real=real: calls.append(real) or real(*given))
    cli("run", write(fasta(with_utrs(complete_genes(12), 12))), *QUICK, "--infer-tree", "-o", "out")
    assert len(calls) == len(set(calls)) == 2


def test_the_label_of_coding_samples_keeps_the_code_and_the_flanks():
    stored = Provenance("codons-tree-3", is_backbone=True, is_coding=True, genetic_code=2, flank_columns=(28, 0))
    assert stored.label == "codons-tree-backbone-3.code2.flanks28_0" and Provenance.from_label(stored.label) == stored
    assert Provenance.from_label("codons-tree-3") == Provenance("codons-tree-3", is_coding=True)


def test_a_row_whose_frameshift_misses_the_stop_is_not_the_model():
    """Another gene overlaps the end in another frame, as HIV's pol does gag, so that row has the longest ORF."""
    overlap = "".join(codon for codon in cells(genes(50, 1, 60)["s0"]) if "T" not in codon).lower()
    family = {name: row[:-3] + "CCCAAACCCTAA" for name, row in complete_genes(13).items()}
    flanked = {name: "cctaacc" + row + "ctaac" + overlap for name, row in family.items()}
    flanked["s0"] = edited(flanked["s0"], {7 + len(family["s0"]) - 45: -2})
    found = regions(flanked)
    assert all(found[name] == row for name, row in family.items() if name != "s0")


def test_the_alignment_says_which_gene_of_a_genome_is_added():
    family = complete_genes(14, 4)
    rng = random.Random(14)
    others = complete_genes(15, 8, 300).values()
    genomes = {
        f"g{n}": f"c{other.lower()}{noise(rng, 40)}{family['s0']}{noise(rng, 40)}" for n, other in enumerate(others)
    }
    rows = pywa.add_sequences({name: family[name] for name in ("s0", "s2")}, genomes, codons=True, threads=1).rows
    assert set(map(coding_part(rows).get, genomes)) == {family["s0"]}


def test_utrs_before_fragments_without_a_stop_are_found():
    heads = {name: row[: 180 + 9 * n] for n, (name, row) in enumerate(complete_genes(16).items())}
    rng = random.Random(16)
    assert regions({name: noise(rng, 150) + row for name, row in heads.items()}) == heads


@pytest.mark.parametrize("seed", range(4))
def test_pseudogenes_of_an_exon_are_not_cut_at_an_inner_atg(seed):
    family = {name: row[:120] + "ATG" + row[120:] for name, row in genes(seed, 8).items()}
    family["s0"] = family["s0"][120:]
    for name, place in (("s1", 30), ("s2", 60), ("s3", 250)):
        family[name] = edited(family[name], {place: -1})
    assert regions(family) == family
