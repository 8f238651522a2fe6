"""What must hold on any family: cut ends, flanks, copies and the order of the rows leave the rest as it was."""

import json
import random
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import pywa
from benchmarks.real import stranded_rows
from pywa.confidence.homopolymers import with_gaps_together
from pywa.dag.projection import project
from pywa.pairs.copies import representatives
from tests.families import dna_family, protein_family
from tests.helpers import AMINO_ACIDS, DATA, fasta, random_ensemble, read_table

CASES = DATA / "cases"
FAMILIES = {
    "dna": lambda seed: dna_family(seed, count=8, length=500, height=0.12),
    "protein": lambda seed: protein_family(seed, count=8, length=300, height=0.4),
}
each_family = pytest.mark.parametrize("kind, seed", [(kind, seed) for kind in FAMILIES for seed in range(3)])


def run(rows, **options):
    return pywa.run(rows, threads=1, **options)


def random_letters(rng, kind, size):
    return "".join(rng.choices("ACGT" if kind == "dna" else AMINO_ACIDS, k=size))


def part_of(alignment, spans):
    """With only a span of each named row's residues."""
    rows = alignment.to_dict()
    for name, (first, stop) in spans.items():
        numbers = np.cumsum([letter != "-" for letter in rows[name]]) - 1
        rows[name] = "".join(
            letter if first <= at < stop else "-" for letter, at in zip(rows[name], numbers, strict=True)
        )
    return rows


def agreement(one, other):
    found = pywa.score_accuracy(one, other)
    return min(found.sp, found.ppv)


@each_family
@pytest.mark.parametrize("cut", [1, 3, 7], ids=["a lone fragment", "several", "a lone whole row"])
def test_cutting_ends_leaves_the_rest_as_it_was(kind, seed, cut):
    rng = random.Random(seed)
    rows = FAMILIES[kind](seed).sequences
    spans = {name: (rng.randrange(105, 115), len(rows[name]) - rng.randrange(105, 115)) for name in list(rows)[:cut]}
    found = run(rows | {name: rows[name][slice(*span)] for name, span in spans.items()}).alignment
    assert not stranded_rows(found)
    assert agreement(found, part_of(run(rows).alignment, spans)) > 0.96


@each_family
def test_adding_flanks_leaves_the_rest_as_it_was(kind, seed):
    rng = random.Random(seed)
    rows = FAMILIES[kind](seed).sequences
    flanks = {name: [random_letters(rng, kind, rng.randrange(120, 300)) for _ in "53"] for name in list(rows)[:3]}
    result = run(rows | {name: before + rows[name] + after for name, (before, after) in flanks.items()})
    spans = {name: (len(before), len(before) + len(rows[name])) for name, (before, _) in flanks.items()}
    assert not set(stranded_rows(result.alignment)) - set(flanks)
    assert agreement(part_of(result.alignment, spans), run(rows).alignment) > 0.96


@each_family
def test_the_order_of_the_rows_changes_no_more_than_a_seed(kind, seed):
    rows = FAMILIES[kind](seed).sequences
    assert agreement(run(dict(reversed(rows.items()))).alignment, run(rows).alignment) > 0.97


@pytest.mark.parametrize("height, copies", [(0.4, 3), (2.5, 3), (2.5, 600), (0.4, 20_000)])
def test_copies_change_nothing(height, copies):
    rows = protein_family(1, count=6, length=60, height=height).sequences
    alone = run(rows)
    crowded = run(rows | {f"copy{number}": rows["s2"].lower() for number in range(copies)})
    assert crowded.alignment[:6] == alone.alignment
    assert set(crowded.alignment.rows[6:]) == {alone.alignment.rows[2].lower()}
    assert crowded.columns.confidence == pytest.approx(alone.columns.confidence, abs=1e-5)
    assert list(crowded.filtered.rows.values())[:6] == list(alone.filtered.rows.values())
    scores = ([row.score for row in one.assessment.sequence_rows()[:6]] for one in (crowded, alone))
    assert next(scores) == pytest.approx(next(scores), abs=1e-5)
    assert crowded.dag.is_backbone == (copies > 1000)


def near_copy(rng, residues):
    letters = list(residues)
    for _ in range(rng.randint(1, 2)):
        place = rng.randrange(len(letters))
        letters[place] = rng.choice([rng.choice(AMINO_ACIDS)] * 4 + ["", letters[place] + "G"])
    return "".join(letters)


@pytest.mark.parametrize("count", [60, 400])
def test_near_copies_neither_spoil_the_others_nor_flatter_the_figures(count, cli, write):
    family = protein_family(2, count=10, length=120, height=1.6)
    rng = random.Random(1)
    crowd = {f"near{number}": near_copy(rng, family.sequences["s0"]) for number in range(count)}
    found = []
    for rows in (family.sequences, family.sequences | crowd):
        cli("run", write(fasta(rows)), "-o", "out", "--threads", 1)
        expected = json.loads(Path("out/summary.json").read_text())["alignment"]["right_pairs"]
        found.append((family.sp(pywa.read_alignment("out/alignment.fasta")[:10]), expected))
    (alone, alone_expected), (crowded, crowded_expected) = found
    assert crowded > alone - 0.04 and crowded_expected == pytest.approx(alone_expected, abs=0.06)
    assert cli("minrisk", "out/ensemble.dag").out == Path("out/alignment.fasta").read_text()


def test_a_crowd_is_relative_to_the_family():
    rng = random.Random(1)
    rows = protein_family(2, count=5, length=120, height=1.6).sequences
    crowd = {f"near{number}": near_copy(rng, rows["s1"]) for number in range(8)}
    stand_ins = representatives(pywa.Sequences.from_dict(rows | crowd))
    assert len(set(stand_ins[[1, *range(5, 13)]])) == 1 and len(set(stand_ins)) == 5
    assert len(set(representatives(pywa.Sequences.from_dict(crowd)))) == len(set(crowd.values()))


@pytest.mark.parametrize("seed", range(8))
def test_a_projected_dag_is_that_of_the_projected_samples(seed):
    samples = [pywa.Alignment.from_dict(rows) for rows in random_ensemble(seed, rows=4, length=5)]
    dag = pywa.build_dag(samples)
    projected, columns = project(dag, np.array([1, 3]))
    expected = pywa.build_dag([sample[[1, 3]] for sample in samples])
    for name in ("positions", "source", "target", "masks", "weights"):
        assert np.array_equal(getattr(projected, name), getattr(expected, name))
    assert np.bincount(columns[columns >= 0], dag.weights[columns >= 0]).tolist() == expected.weights.tolist()


def test_a_lone_fragment_is_one_block(cli):
    cli("run", CASES / "stranded_end.fa", "-o", "out")
    columns = np.flatnonzero(pywa.read_alignment("out/alignment.fasta").occupied[-1]) + 1
    assert columns.tolist() == list(range(184, 430))


def test_copies_get_the_rows_that_the_distinct_get_alone(cli):
    cli("run", CASES / "copies.fa", "-o", "out")
    found = pywa.read_alignment("out/alignment.fasta")
    firsts = [found.sequences.residues.index(residues) for residues in dict.fromkeys(found.sequences.residues)]
    assert len(set(found.rows)) == len(firsts) == 10
    assert found[firsts] == run(found.sequences.take(firsts)).alignment


def test_a_crowd_of_copies_leaves_the_alignment_and_its_figures(cli):
    cli("run", CASES / "crowded.fa.xz", "-o", "out")
    found = pywa.read_alignment("out/alignment.fasta")
    firsts = [found.sequences.residues.index(residues) for residues in dict.fromkeys(found.sequences.residues)]
    run(found.sequences.take(firsts)).write("alone")
    assert len(firsts) == 20 and found[firsts] == pywa.read_alignment("alone/alignment.fasta")
    crowded, alone = (json.loads(Path(folder, "summary.json").read_text())["alignment"] for folder in ("out", "alone"))
    assert crowded["right_pairs"] == pytest.approx(alone["right_pairs"], abs=1e-5) and not crowded["outliers"]


def test_homopolymers_at_the_ends_get_end_gaps_alone(cli):
    cli("run", CASES / "homopolymer.fa", "-o", "out")
    found = pywa.read_alignment("out/alignment.fasta")
    assert found.width == 14 and not any("-" in row.strip("-") for row in found.rows)


@pytest.mark.parametrize("unit, options", [("C", {}), ("CAG", {"codons": True})])
def test_gaps_in_a_homopolymer_are_together_at_its_left_and_in_doubt(unit, options, cli):
    rng = random.Random(1)
    left, right = ("".join(rng.choices(["GAT", "AAG", "TTG", "GGA", "ATT", "TGG"], k=30)) for _ in "lr")
    counts = [9, 5, 7, 6, 8, 4]
    rows = {f"s{count}": left + unit * count + right for count in counts}
    run(rows, **options).write("out")
    found = pywa.read_alignment("out/alignment.fasta")
    assert [row[90:-90] for row in found.rows] == [(unit * count).rjust(9 * len(unit), "-") for count in counts]
    assert float(read_table("out/columns.tsv")[90 + 3 * len(unit)]["confidence"]) < 0.5


@pytest.mark.parametrize(
    "row, tidied",
    [
        ("AGC-C-CTA", "AG--CCCTA"),
        ("AG-CC---A", "AGCC----A"),  # the gap goes on to the right
        ("AG-C-C---", "AGCC-----"),
        ("---C-C-TA", "-----CCTA"),
        ("AGC-A-CTA", "AGC-A-CTA"),  # another letter makes the places differ
    ],
)
def test_which_side_a_gap_goes_to(row, tidied):
    rows = {f"s{number}": "AGCCCCCTA" for number in range(10)} | {"own": row}
    assert with_gaps_together(pywa.Alignment.from_dict(rows)).rows[-1] == tidied


@pytest.mark.parametrize("codons", [False, True])
def test_an_initial_methionine_stays_with_its_row(codons):
    """Half of the rows start further upstream, and have no methionine where the others start."""
    rng = random.Random(1)
    rows = {}
    for number, (name, row) in enumerate(protein_family(2, count=16, length=150, height=0.3).sequences.items()):
        rows[name] = "M" + "".join(rng.choices("ADEGKLPSTV", k=(3 + number) * (number % 2))) + row[1:]
    if codons:
        table = {pywa.codons.translate("".join(codon)): "".join(codon) for codon in product("ACGT", repeat=3)}
        rows = {name: "".join(map(table.get, row)) for name, row in rows.items()}
    found = run(rows, codons=codons, method="tree").alignment
    starts = found.occupied.argmax(axis=1)
    assert len(set(starts[::2])) == 1 and starts[0] > starts[1::2].max()
