"""`pywa run` with a backbone. Small families and a small backbone stand for large ones."""

import csv
import json
import random

import numpy as np
import pytest

import pywa
from pywa.alphabet import PROTEIN
from pywa.coding.layout import CodonLayout
from pywa.pipeline.large import route_of
from pywa.placement.backbone import Backbone, choose_backbone
from pywa.placement.confidence import Support
from pywa.placement.target import Target
from pywa.placement.whole_columns import ColumnTally
from pywa.samplers.sampling import Request
from pywa.screening.screen import Screening
from tests.families import protein_family
from tests.helpers import AMINO_ACIDS, fasta
from tests.test_add_sequences import SENSE

FAMILY = protein_family(seed=5, count=40)
QUICK = ("--backbone", 12, "-n", 10)


def table(path):
    with path.open() as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def mutated(sequence, share, rng, letters=AMINO_ACIDS):
    return "".join(rng.choice(letters) if rng.random() < share else letter for letter in sequence)


@pytest.fixture
def out(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr("pywa.confidence.verdict._MANY_ROWS", 30)
    outcome = cli("run", write(fasta(FAMILY.sequences | {"empty": ""}), "in.fa"), *QUICK, "-o", "out")
    assert "hold a backbone of 12 sequences" in outcome.err
    assert "of the aligned pairs are expected to be right" in outcome.err
    return tmp_path / "out"


def test_all_rows_are_aligned_and_the_samples_hold_the_backbone(out):
    alignment = pywa.read_alignment(out / "alignment.fasta")
    summary = json.loads((out / "summary.json").read_text())
    assert (
        list(alignment.sequences.names)
        == [*FAMILY.sequences, "empty"]
        == [row["sequence"] for row in table(out / "sequences.tsv")]
    )
    for name in ("ensemble.dag", "samples.efa.gz"):
        assert list(pywa.read_dag(out / name).sequences.names) == summary["backbone"]["sequences"]
    assert len(summary["backbone"]["sequences"]) == 12
    accuracy = pywa.score_accuracy(alignment, FAMILY.truth)
    assert accuracy.sp > 0.8
    assert summary["alignment"]["judged_by"] == "pair_confidence"
    assert summary["alignment"]["right_pairs"] == pytest.approx(accuracy.ppv, abs=0.08)
    assert "The samples hold a backbone of 12 sequences" in (out / "report.html").read_text()


def test_a_whole_column_is_in_doubt_if_a_placement_is():
    rows, width = 300, 9
    confidence = np.full((rows, width), 0.998)
    confidence[:10, 6] = 0.4
    tally = ColumnTally(width)
    for part in np.split(confidence, 3):
        tally.add(np.tile(np.arange(width, dtype=np.int32), 100), np.arange(101) * width, part.ravel())
    assert tally.pair_confidence() == pytest.approx(confidence.mean(axis=0))
    whole = tally.confidence(in_backbone=np.full(width, 0.99), is_close=True)
    assert whole[6] < 0.4 and whole[2] > 0.85


def test_a_backbones_lone_residues_are_no_states_but_a_users_are():
    alignment = pywa.Alignment.from_dict({"a": "MKWVC", "b": "MK-VC", "c": "MK-V-"})
    backbone = Backbone(alignment, CodonLayout.plain(5), PROTEIN, support=Support(*np.ones((4, 5))))
    assert backbone.columns.tolist() == [0, 1, 3, 4]
    assert Target(alignment, CodonLayout.plain(5), PROTEIN).columns.tolist() == [0, 1, 2, 3, 4]


def test_the_other_commands_take_its_outputs(out, cli, write):
    dag, alignment = out / "ensemble.dag", out / "alignment.fasta"
    assert cli("score-confidence", dag, "--alignment", alignment).out == (out / "columns.tsv").read_text()
    assert cli("score-confidence", out / "samples.efa.gz", "--alignment", alignment).rows == table(out / "columns.tsv")
    cli("render-report", dag, "--alignment", alignment, "-o", "again.html", "--figure", "figure.svg")
    assert len(cli("score-posterior", dag, "--alignments", alignment).rows) == 1
    truth = write(fasta(FAMILY.rows), "truth.fa")
    assert cli("score-ama", "--reference", truth, alignment, "--samples", out / "samples.efa.gz").rows[0]["rank_sp"]
    outcome = cli("minrisk", dag)
    assert outcome.out.count(">") == 12
    assert "only a backbone" in outcome.err
    names = [*FAMILY.sequences, "empty"]
    ladder = "(" * (len(names) - 1) + names[0] + "".join(f":0.1,{name}:0.1)" for name in names[1:]) + ";"
    assert cli("tree-marginals", dag, "--trees", write(ladder, "t")).rows[0]["topology"].count(",") == 11


def test_anyones_alignment_of_the_whole_family_is_judged(out):
    dag = pywa.read_dag(out / "ensemble.dag")
    rows = pywa.read_alignment(out / "alignment.fasta").to_dict()
    spoilt = next(name for name in rows if name not in dag.sequences.names)
    found = pywa.assess(dag, {name: "---" + row if name == spoilt else row + "---" for name, row in rows.items()})
    scores = {row.sequence: row.mean_confidence for row in found.sequence_rows()}
    assert scores.pop(spoilt) < 0.1
    assert np.mean(list(scores.values())) > 0.6
    with pytest.raises(pywa.InputError, match="lacks"):
        pywa.assess(dag, {name: row for name, row in rows.items() if name != dag.sequences.names[0]})


def test_chunks_and_threads_give_the_same_files(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr("pywa.placement.placing._RESIDUES_PER_BATCH", 500)
    given = write(fasta(FAMILY.sequences), "in.fa")
    cli("run", given, *QUICK, "-o", "whole", "--threads", 3)
    for chunk in (1, 2):
        cli("run", given, *QUICK, "--chunk", f"{chunk}/2", "-o", f"{chunk}.put")
    monkeypatch.setattr("pywa.placement.addition.place_batch", None)
    cli("run", given, *QUICK, "--placed", "1.put", "--placed", "2.put", "-o", "gathered", "--threads", 1)
    assert files(tmp_path / "gathered") == files(tmp_path / "whole")


def test_a_small_family_goes_through_the_chunks_too(cli, write):
    given = write(fasta(protein_family(seed=1).sequences))
    assert "nothing to place" in cli("run", given, "--chunk", "1/1", "-o", "1.put").err
    cli("run", given, "-n", 4, "--placed", "1.put", "-o", "out")


def test_codons_with_a_frameshift_and_a_tree(cli, write, tmp_path):
    rng = random.Random(1)
    root = rng.choices(SENSE, k=60)
    genes = {f"g{row}": mutated(root[: row + 20] + root[row + 21 :], 0.1, rng, SENSE) for row in range(12)}
    genes["shifted"] = "".join(root)[:100] + "".join(root)[101:]
    outcome = cli("run", write(fasta(genes)), "--codons", "--backbone", 6, "-n", 10, "--infer-tree", "-o", "out")
    out = tmp_path / "out"
    rows = dict(entry.split() for entry in (out / "alignment.fasta").read_text().split(">")[1:])
    assert {name: row.replace("-", "") for name, row in rows.items()} == genes
    assert all(len(row) == 180 and "---" in row for name, row in rows.items() if name != "shifted")
    assert outcome.err.count("frameshift") == 1
    assert "trees here have only the backbone's sequences" in outcome.err
    assert (out / "best.nwk").read_text().count(",") == 5
    assert len(cli("score-confidence", out / "ensemble.dag", "--alignment", out / "alignment.fasta").rows) == 180


def test_the_report_shows_an_excerpt(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr("pywa.report.excerpt._MOST_ROWS", 20)
    monkeypatch.setattr("pywa.report.excerpt._SPREAD_ROWS", 5)
    monkeypatch.setattr("pywa.report.excerpt._WORST_ROWS", 1)
    cli("run", write(fasta(FAMILY.sequences | {"odd": "X" * 30})), *QUICK, "-o", "out")
    page = (tmp_path / "out" / "report.html").read_text()
    data = json.loads(page.split("const DATA = ")[1].split(";\n")[0])
    assert data["names"][-1] == "odd"
    assert f"These are {len(data['names'])} of the 41 rows" in page
    assert len(data["names"]) <= 7


def test_the_backbone_covers_a_small_subfamily_and_takes_no_stray():
    rng = random.Random(1)
    common, rare, stray = ("".join(rng.choices(AMINO_ACIDS, k=length)) for length in (100, 100, 300))
    rows = {f"common{row}": mutated(common, 0.1, rng) for row in range(60)}
    rows |= {f"rare{row}": mutated(common + rare, 0.1, rng) for row in range(3)} | {"stray": stray}
    rows |= {f"other{row}": mutated(rare[::-1], 0.1, rng) for row in range(3)}

    def chosen(rows):
        sequences = pywa.Sequences.from_dict(rows)
        return sorted(sequences.names[row] for row in choose_backbone(sequences, list(range(len(rows))), PROTEIN, 4, 1))

    assert {name.rstrip("0123456789") for name in chosen(rows)} >= {"rare", "other"}
    assert "stray" not in chosen(rows)
    assert chosen(dict(reversed(rows.items()))) == chosen(rows)


@pytest.mark.parametrize(
    ("count", "divergence", "options", "is_large"),
    [
        (200, 0.6, {}, False),
        (201, 0.6, {}, True),
        (201, 0.05, {}, False),
        (1001, 0.05, {}, True),
        (201, 0.6, {"method": "tree"}, False),
        (201, 0.6, {"size": "all"}, False),
        (1001, 0.6, {"for_tree": True}, False),
        (20, 0.6, {"size": 19}, True),
    ],
)
def test_when_a_family_gets_a_backbone(count, divergence, options, is_large):
    rng = random.Random(1)
    root = rng.choices(AMINO_ACIDS, k=50)
    distinct = list(dict.fromkeys(mutated(root, divergence, rng) for _ in range(2 * count)))[:count]
    sequences = pywa.Sequences.from_dict({f"s{row}": letters for row, letters in enumerate(distinct)})
    assert len(sequences) == count
    request = Request(method=options.get("method", "auto"))
    _, found = route_of(Screening.skipped(sequences), request, options.get("size", "auto"), "for_tree" in options, 1)
    assert (found is not None) == is_large


def test_a_domain_of_a_few_sequences_is_aligned_by_the_posterior_sampler():
    rng = random.Random(1)
    common, rare = ("".join(rng.choices(AMINO_ACIDS, k=60)) for _ in range(2))
    rows = {f"short{row}": mutated(common, 0.45, rng) + "-" * 60 for row in range(40)}
    long = {f"long{row}": common + mutated(rare, 0.15, rng) for row in range(3)}
    summary = pywa.minrisk(pywa.build_dag(pywa.sample_alignments(rows | long, 2, method="posterior", screen=False)))
    assert pywa.score_accuracy(summary.alignment, long).tc > 0.95


def test_an_unrelated_row_that_is_not_screened_out_has_little_confidence():
    rng = random.Random(0)
    rows = protein_family(seed=2, count=60, length=150).sequences
    rows |= {f"junk{number}": "".join(rng.choices(AMINO_ACIDS, k=150)) for number in range(6)}
    result = pywa.run(rows, backbone=20, samples=8, method="posterior", no_screen=True, threads=1)
    scores = np.array([row.score for row in result.assessment.sequence_rows()])
    assert np.median(scores[60:]) < 0.1 and np.median(scores[:60]) > 0.5
