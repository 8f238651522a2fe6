"""Circular genomes that were opened at another origin, and the repeats and fragments that only look so."""

import numpy as np
import pytest

import pywa
from pywa.screening import rotation
from tests.helpers import fasta, read_table
from tests.test_add_sequences import parsed
from tests.test_query_ends import other_than
from tests.test_screening import CASES, flags, mutated, random_row, run, screened, star, turned


def rolled(row, offset):
    return row[offset:] + row[:offset]


def test_a_rotated_genome_is_flagged_with_its_offset_and_still_aligned(cli):
    flagged, alignment, err = run(cli, CASES / "rotated.fa")
    assert flagged == {"mt5": "rotated"}
    assert "'mt5': starts 700 bases later on the circle" in err
    assert alignment.sequences == pywa.read_sequences(CASES / "rotated.fa")
    assert alignment.occupied.all(axis=0).sum() > 1000


def test_orient_rotates_it_back(cli):
    flagged, alignment, _ = run(cli, CASES / "rotated.fa", "--orient")
    assert flagged == {"mt5": "rotated"}
    assert alignment.occupied.all()
    assert "rotated back" in read_table("out/sequences.tsv")[-1]["note"]


@pytest.mark.parametrize("seed", range(24))
def test_any_row_at_any_offset_and_on_either_strand_is_restored(seed):
    random = np.random.default_rng(seed)
    family = star(seed, count=5, length=[400, 3000][seed % 2], change=[0.02, 0.1, 0.15][seed % 3])
    given = dict(family)
    names = random.choice(list(family), 2, replace=False).tolist()
    for name in names:
        row = rolled(family[name], random.integers(80, len(family[name]) - 80))
        given[name] = turned(row) if random.random() < 0.5 else row
    assert flags(given) == dict.fromkeys(sorted(names), "rotated")
    assert screened(given, orient=True).sequences == pywa.Sequences.from_dict(family)


def test_a_rotated_row_on_the_other_strand_is_set_aside_without_orient():
    family = star(1, count=3, length=600)
    assert screened(family | {"s1": turned(rolled(family["s1"], 200))}).set_aside == [1]


def test_the_majority_sets_the_origin_and_on_a_tie_the_first_row():
    family = star(1, count=4, length=800)
    assert set(flags(family | {name: rolled(family[name], 300) for name in ("s1", "s2", "s3")})) == {"s0"}
    assert set(flags(family | {name: rolled(family[name], 300) for name in ("s0", "s2")})) == {"s1", "s3"}


@pytest.mark.parametrize("offset", [500, 2500])
def test_the_origin_is_exact_despite_indels_between_it_and_the_nearest_anchor(offset):
    genome = random_row(1, 3000)
    start, end = (
        "".join(other_than(base) if place % 6 == 5 else base for place, base in enumerate(part))
        for part in (genome[:90], genome[-90:])
    )
    row = start[:50] + start[57:] + genome[90:-90] + end[:40] + "GATTACA" + end[40:]
    assert screened({"a": genome, "b": rolled(row, offset)}, orient=True).sequences.residues[1] == row


def test_a_rotated_first_row_does_not_get_its_nearest_relative_flagged():
    genes, variable = random_row(1, 3000), random_row(2, 200)
    distant = {f"d{n}": mutated(genes, 0.1, n) + random_row([3, n], 200) for n in range(3)}
    assert set(flags({"first": variable + genes, "sister": genes + variable} | distant)) <= {"first"}


def test_terminal_repeats_are_no_rotation():
    u3, r, u5, genes = (random_row(seed, length) for seed, length in enumerate([450, 100, 90, 15_000]))
    provirus, rna = u3 + r + u5 + genes + u3 + r + u5, r + u5 + genes + u3 + r
    five_prime, three_prime = u3 + r + u5 + genes, genes + u3 + r + u5
    for rows in ([rna, five_prime], [five_prime, rna], [*[five_prime] * 4, three_prime, provirus], [rna, provirus]):
        assert flags({f"s{n}": mutated(row, 0.03, n) for n, row in enumerate(rows)}) == {}
    inverted = {"a": u3 + genes + turned(u3)[:100], "b": u3[350:] + genes + turned(u3)}
    assert flags(inverted) == {}


@pytest.mark.parametrize("seed", range(6))
def test_tandem_repeats_and_fragments_are_no_rotation(seed):
    unit = random_row(seed, 170)
    array = "".join(mutated(unit, 0.04, copy) for copy in range(12))
    assert flags({"a": array[:1700], "b": array[340:], "c": array[100:1800]}) == {}
    genome = random_row(seed, 2000)
    across_the_origin = genome[-300:] + genome[:300]
    assert flags({"a": genome[:1700], "b": genome[300:], "c": genome, "d": across_the_origin}) == {}


def test_collinear_rows_are_settled_by_their_ends(monkeypatch):
    monkeypatch.delattr(rotation, "chained_matches")
    family = star(1, count=8, length=2000)
    assert flags(family | {"inner": family["s0"][100:-100], "reversed": turned(family["s1"])}) == {
        "reversed": "reversed"
    }


@pytest.mark.parametrize("command", ["align-probcons", "align-fsa", "align-reticular", "sample-alignments"])
def test_the_other_executables_rotate(command, cli, write):
    family = star(1, count=3, length=220)
    count = ["-n", 2] if command == "sample-alignments" else []
    outcome = cli(command, write(fasta(family | {"s1": rolled(family["s1"], 90)})), "--orient", *count)
    assert outcome.out == cli(command, write(fasta(family)), *count).out
    assert "rotated: 's1'" in outcome.err


def test_the_alignment_sets_the_origin_of_added_rows(cli, write):
    old, *new = star(1, count=4, length=900).values()
    given = {"a": rolled(new[0], 400), "b": rolled(new[1], 400), "c": turned(rolled(new[2], 400))}
    words = ["add-sequences", write(fasta(given), "new"), "--alignment", write(fasta({"old": old}), "old")]
    assert "rotated: 'a', 'b': starts 400 bases later" in cli(*words).err
    assert list(parsed(cli(*words, "--orient").out).values()) == [old, *new]


@pytest.mark.parametrize("strand", [str, turned])
def test_join_rotates_a_whole_alignment(strand, cli, write):
    rows = star(1, count=3, length=900)
    rows["s2"] = rows["s2"][:100] + "---" + rows["s2"][103:]
    second = {name: strand(rolled(rows[name], 400)) for name in ("s1", "s2")}
    words = [
        "add-sequences",
        write(fasta(second), "new"),
        "--alignment",
        write(fasta({"s0": rows["s0"]}), "old"),
        "--join",
    ]
    assert "--orient" in cli(*words, status=1).err
    assert parsed(cli(*words, "--orient").out) == rows


def test_a_clone_that_goes_more_than_once_round_the_circle_is_not_the_reference():
    family = star(3, count=6, length=3000, change=0.03)
    clone = rolled(family.pop("s0"), 1000)
    given = {"clone": clone + clone[:900]} | family | {"s1": rolled(family["s1"], 2300)}
    assert flags(given) == {"s1": "rotated"}
    assert screened(given, orient=True).sequences.residues[1] == family["s1"]
