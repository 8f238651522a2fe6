"""Rows that do not belong: what is flagged, what is not, and what becomes of the samples."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import Seq

import pywa
from pywa.alphabet import DNA, PROTEIN, RNA, alphabet_of, is_placeholder
from pywa.screening import homology, layout, similarity
from pywa.screening.screen import reverse_complement, screen_rows
from pywa.screening.similarity import CodedRows, kmer_scores
from tests.helpers import AMINO_ACIDS, DATA, fasta, read_table

CASES = DATA / "cases"
BASES = "ACGT"


def random_row(seed, length, letters=BASES):
    return "".join(np.random.default_rng(seed).choice(list(letters), length))


def mutated(row, change, seed, letters=BASES):
    random = np.random.default_rng([seed, len(row)])
    return "".join(random.choice(list(letters)) if random.random() < change else letter for letter in row)


def star(seed, count=6, length=200, change=0.07, letters=BASES, name="s"):
    root = random_row(seed, length, letters)
    return {f"{name}{row}": mutated(root, change, 1000 * seed + row, letters) for row in range(count)}


def turned(row):
    return str(Seq(row).reverse_complement())


def with_turned(rows, *names):
    return {name: turned(row) if name in names else row for name, row in rows.items()}


def screened(rows, **options):
    return screen_rows(pywa.Sequences.from_dict(rows), **options)


def flags(rows, **options):
    found = screened(rows, **options)
    return {found.sequences.names[row]: flag.name for row, flag in found.flags.items()}


def run(cli, path, *options):
    err = cli("run", path, "-o", "out", "-n", 8, "--threads", 1, *options).err
    flagged = {row["sequence"]: row["flag"] for row in read_table("out/sequences.tsv") if row["flag"]}
    summary = json.loads(Path("out/summary.json").read_text())
    assert {row["sequence"]: row["flag"] for row in summary["flagged"]} == flagged
    assert all(repr(name) in err for name in flagged)
    return flagged, pywa.read_alignment("out/alignment.fasta"), err


def slow_forward(rows, row, member):
    odds, (opens, extends) = rows.odds_against(member, rows.model.odds), rows.model.gaps
    x_ends, y_ends = similarity._ends(len(row)), similarity._ends(len(member))
    match, x_gap, y_gap = np.zeros((3, len(row) + 1, len(member) + 1))
    for i, a in enumerate(row):
        for j, b in enumerate(member):
            before = match[i, j] * (1 - 2 * opens) + (x_gap[i, j] + y_gap[i, j]) * (1 - extends)
            match[i + 1, j + 1] = odds[a, b] * (before + x_ends.starts[i] * y_ends.starts[j])
            x_gap[i + 1, j + 1] = match[i, j + 1] * opens + x_gap[i, j + 1] * extends
            y_gap[i + 1, j + 1] = match[i + 1, j] * opens + y_gap[i + 1, j] * extends
    return math.log(x_ends.stops @ match[1:, 1:] @ y_ends.stops * math.sqrt(len(row) * len(member)))


@pytest.mark.parametrize("alphabet, letters", [(DNA, "ACGTN"), (PROTEIN, AMINO_ACIDS + "X")])
def test_a_panel_gives_each_members_forward_sum(alphabet, letters):
    root = random_row(1, 40, letters)
    given = {f"s{n}": mutated(root[n : 40 - 3 * n], 0.3, n, letters) for n in range(7)} | {"short": letters[0]}
    rows = CodedRows(pywa.Sequences.from_dict(given), alphabet)
    members = [rows.row(row) for row in range(len(rows))]
    expected = [slow_forward(rows, members[2], member) for member in members]
    assert rows.panel(members).scores(members[2]) == pytest.approx(expected)


def test_kmers_score_a_shared_stretch_beyond_chance():
    pivot = random_row(1, 300)
    given = {"pivot": pivot, "piece": pivot[100:160], "stranger": random_row(2, 300)}
    rows = CodedRows(pywa.Sequences.from_dict(given), DNA)
    same = np.log(np.diag(rows.odds_against(rows.row(0), rows.model.kmer_odds)))
    _, piece, stranger = kmer_scores(rows, rows.row(0))
    assert piece == pytest.approx(same[rows.row(1)].sum() - math.log(300 * 60))
    assert stranger < 2


def test_simple_repeats_are_masked_and_link_nothing():
    rows = CodedRows(pywa.Sequences.from_dict({"a": "GT" + "CA" * 7 + "TG", "b": "CA" * 6}), DNA)
    assert [(rows.row(row) == rows.unknown).tolist() for row in (0, 1)] == [
        [False] * 2 + [True] * 14 + [False] * 2,
        [False] * 12,
    ]
    with_tails = {name: row + "A" * 80 for name, row in (star(1) | {"x": random_row(9, 200)}).items()}
    assert flags(with_tails) == {"x": "unrelated"}


@pytest.mark.parametrize(
    "case, options, expected",
    [
        ("reverse_half", [], dict.fromkeys(["s4", "s5", "s6"], "reversed")),
        ("cds_reverse", ["--codons"], {"s5": "reversed"}),
        ("unrelated_dna", [], {"s6": "unrelated"}),
        ("empty_protein", [], {"s7": "empty"}),
        ("control_protein", [], {}),
    ],
)
def test_flagged_rows_are_named_and_paired_with_nothing(case, options, expected, cli):
    flagged, alignment, _ = run(cli, CASES / f"{case}.fa", *options)
    assert flagged == expected
    assert alignment.sequences == pywa.read_sequences(CASES / f"{case}.fa")
    aside = alignment.occupied[[name in flagged for name in alignment.sequences.names]].any(axis=0)
    assert (alignment.occupied[:, aside].sum(axis=0) == 1).all()
    assert aside.tolist() == sorted(aside)


@pytest.mark.parametrize("case, options", [("reverse_half", []), ("cds_reverse", ["--codons"])])
def test_orient_turns_rows_and_records_it(case, options, cli):
    flagged, alignment, _ = run(cli, CASES / f"{case}.fa", "--orient", *options)
    given = pywa.read_sequences(CASES / f"{case}.fa")
    expected = with_turned(dict(zip(given.headers, given.residues, strict=True)), *flagged)
    assert "s5" in flagged and alignment.sequences == pywa.Sequences.from_dict(expected)
    assert alignment.occupied.all(axis=0).mean() > 0.8
    assert all("turned to" in row["note"] for row in read_table("out/sequences.tsv") if row["flag"])


@pytest.mark.parametrize("command", ["align-probcons", "align-fsa", "align-reticular", "sample-alignments"])
def test_the_other_executables_orient(command, cli, write):
    family = star(1, count=3, length=60)
    count = ["-n", 2] if command == "sample-alignments" else []
    outcome = cli(command, write(fasta(with_turned(family, "s0"))), "--orient", *count)
    assert outcome.out == cli(command, write(fasta(family)), *count).out
    assert "reversed: 's0'" in outcome.err


def test_fragments_that_do_not_overlap_stand_side_by_side(cli):
    flagged, alignment, err = run(cli, CASES / "nonoverlap_dna.fa")
    assert not flagged and "side by side: 's1', 's2'; 's3', 's4'" in err
    first, second = alignment.occupied[:2], alignment.occupied[2:]
    assert not (first.any(axis=0) & second.any(axis=0)).any()
    assert min(first.all(axis=0).sum(), second.all(axis=0).sum()) > 90
    assert "side by side" in Path("out/report.html").read_text()


@pytest.mark.parametrize("letters", [BASES, AMINO_ACIDS])
def test_one_member_that_spans_the_fragments_keeps_them_together(letters):
    whole = star(2, count=7, length=300, letters=letters)
    halves = {name: row[:140] if number % 2 else row[160:] for number, (name, row) in enumerate(whole.items())}
    assert screened(halves).blocks == [[0, 2, 4, 6], [1, 3, 5]]
    bridged = screened(halves | {"s6": whole["s6"][90:210]})
    assert (bridged.blocks, bridged.flags, bridged.warnings) == ([list(range(7))], {}, [])


@pytest.mark.parametrize("method, codons", [("posterior", False), ("tree", False), ("tree", True)])
def test_the_others_get_the_samples_that_they_would_get_alone(method, codons):
    family = {name: row[: 90 - 3 * number] for number, (name, row) in enumerate(star(3, count=4, length=90).items())}
    unrelated = {"r": turned(family["s1"]), "e": "", "n": "NNNN", "p": "Sequenceunavailable", "x": random_row(8, 91)}
    mixed = {"o": random_row(7, 50, AMINO_ACIDS), "s0": family["s0"]} | unrelated | family
    alone, among = (pywa.sample_alignments(rows, 3, method=method, codons=codons) for rows in (family, mixed))
    assert among.calibration == alone.calibration
    gaps = "-" * sum(len(mixed[name]) for name in mixed if name not in family)
    for expected, found in zip(alone, among, strict=True):
        end = expected.width - alone.provenance.flank_columns[1]  # flanks stand outermost, beyond the rows set aside
        assert list(found.to_dict()) == list(mixed)
        assert {name: found[name] for name in family} == {
            name: row[:end] + gaps + row[end:] for name, row in expected.to_dict().items()
        }


def test_a_guide_tree_may_have_the_rows_set_aside_or_lack_them():
    family = {name: row[number:] for number, (name, row) in enumerate(star(3, count=5, length=90).items())}

    def sampled(rows, tree):
        return [one[:5].to_dict() for one in pywa.sample_alignments(rows, 2, method="tree", guide_tree=tree)]

    expected = sampled(family, "((s0,s3),s1,(s2,s4));")
    for tree in ("((s0,s3),s1,(s2,s4));", "(((s0,a),s3),s1,(s2,s4));"):
        assert sampled(family | {"a": "NNN"}, tree) == expected


def test_no_screen_aligns_every_row(cli):
    flagged, alignment, _ = run(cli, CASES / "unrelated_dna.fa", "--no-screen")
    assert not flagged and alignment.width < 700
    assert "--no-screen" in cli("run", CASES / "unrelated_dna.fa", "-o", "x", "--no-screen", "--orient", status=2).err


def test_where_all_rows_are_set_aside_none_is_paired():
    (sample,) = pywa.sample_alignments({"a": "NN", "b": "", "c": "NNN"}, 1)
    assert sample.rows == ["NN---", "-----", "--NNN"]


def test_a_width_past_the_limit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(layout, "_MOST_CELLS", 10_000)
    family = star(1, count=24, length=150)
    with pytest.raises(pywa.LimitError, match=r"1,650 columns.*--orient"):
        pywa.sample_alignments(with_turned(family, *list(family)[:11]))


@pytest.mark.parametrize(
    "letters, row, flag",
    [
        (BASES, "nnNN?", "unknown"),
        (AMINO_ACIDS, "XXXXX*", "unknown"),
        (BASES, "Sequenceunavailable", "placeholder"),
        (AMINO_ACIDS, "NoUTRisannotatedforthistranscript", "placeholder"),
        (AMINO_ACIDS, "NA", "placeholder"),
        (BASES, random_row(1, 3000, AMINO_ACIDS), "other_alphabet"),
        (AMINO_ACIDS, random_row(1, 90_000), "other_alphabet"),
    ],
    ids=lambda value: value[:12],
)
def test_faults_in_the_letters_do_not_decide_the_alphabet(letters, row, flag):
    rows = {"x": row} | star(1, count=2, length=40, letters=letters)
    assert flags(rows) == {"x": flag}
    assert alphabet_of(pywa.Sequences.from_dict(rows)) is (DNA if letters == BASES else PROTEIN)


def test_peptides_that_spell_words_are_no_placeholders():
    assert not any(map(is_placeholder, ["GENE", "DATA", "MKNQLL", "THEGENEIS"]))
    assert flags({"a": "NA", "b": "NAD", "c": "NAE"}) == {}


def test_a_named_alphabet_decides_which_rows_are_of_the_other():
    rows = star(1, count=3) | {"p": random_row(1, 50, AMINO_ACIDS)}
    assert set(flags(rows, alphabet_name="protein")) == {"s0", "s1", "s2"}
    assert flags(star(1, count=3), alphabet_name="protein") == {}


def test_the_majority_decides_the_strand_and_on_a_tie_the_first_row():
    family = star(4, count=4)
    assert set(flags(with_turned(family, "s0"))) == {"s0"}
    assert set(flags(with_turned(family, "s1", "s2", "s3"))) == {"s0"}
    assert set(flags(with_turned(family, "s0", "s2"))) == {"s1", "s3"}


def test_turning_keeps_codes_case_and_spelling():
    assert reverse_complement("AcgTRYkmBVdhSWN?", DNA) == "?NWSdhBVkmRYAcgT"
    assert reverse_complement("AacUu", DNA) == "aAguU"
    assert (reverse_complement("AAC", RNA), reverse_complement("AAT", RNA)) == ("GUU", "ATT")


def test_distant_reversed_rows_are_found_without_shared_kmers():
    family = star(5, count=7, length=600, change=0.45)
    given = with_turned(family, "s1", "s2", "s6")
    assert screened(given, orient=True).sequences == pywa.Sequences.from_dict(family)


def test_a_profile_finds_a_member_that_no_single_row_does(monkeypatch):
    root = random_row(6, 600)
    family = {f"s{row}": mutated(root, 0.33, row) for row in range(12)} | {"far": mutated(root, 0.85, 21)}
    assert flags(family) == {}
    monkeypatch.setattr(homology.HomologyTest, "_against_profiles", lambda *_: np.array([-2.0]))
    assert flags(family) == {"far": "unrelated"}


def test_distant_hairpins_are_not_taken_for_each_others_reverse():
    arm = random_row(1, 60)
    one = arm + "TTCG" + mutated(turned(arm), 0.3, 1)
    other = mutated(turned(one), 0.6, 3)
    rows = {f"a{n}": mutated(one, 0.03, n) for n in range(4)} | {f"b{n}": mutated(other, 0.03, n) for n in range(3)}
    assert flags(rows) == {}


@pytest.mark.parametrize(
    "count, change, flag", [(6, 0.1, "unrelated"), (3, 0.1, "doubtful"), (2, 0.1, None), (6, 0.6, None)]
)
def test_a_protein_is_unrelated_only_to_a_clear_family(count, change, flag):
    found = screened(star(7, count, change=change, letters=AMINO_ACIDS) | {"x": random_row(1, 200, AMINO_ACIDS)})
    assert [one.name for one in found.flags.values()] == ([flag] if flag else [])
    assert (count in found.blocks[0]) == (flag != "unrelated")
    assert bool(found.warnings) == (flag is None)


def test_a_row_too_short_to_judge_stays():
    assert flags(star(1) | {"short": random_row(5, 15)}) == {}


def test_a_close_family_needs_no_pair_hmm(monkeypatch):
    monkeypatch.delattr(similarity.Panel, "scores")
    family = star(8, count=30, length=400)
    assert set(flags(with_turned(family | {"piece": family["s0"][50:150]}, "s3"))) == {"s3"}


@pytest.mark.parametrize("change, flag", [(0.02, "unrelated"), (0.25, "doubtful")])
def test_long_rows_are_settled_by_kmers_and_excerpts(change, flag):
    family = star(1, count=4, length=4500, change=change) | {"x": random_row(2, 4500)}
    assert flags(with_turned(family, "s1")) == {"s1": "reversed", "x": flag}


def test_long_fragments_that_do_not_overlap_are_told_apart():
    halves = star(1, count=2, length=2500) | star(2, count=2, length=2500, name="t")
    assert screened(halves).blocks == [[0, 1], [2, 3]]


@pytest.mark.parametrize("letters", ["A", "ACN", "ACGT", "MKL*"])
def test_tiny_and_repetitive_rows_are_never_lost(letters):
    random = np.random.default_rng(1)
    for seed in range(30):
        rows = {f"s{n}": random_row([seed, n], random.integers(25), letters) for n in range(random.integers(1, 6))}
        found = screened(rows)
        assert sorted(itertools.chain(found.set_aside, *found.blocks)) == list(range(len(rows)))
        assert {flag.name for flag in found.flags.values()} <= {"empty", "unknown", "placeholder"}


def test_a_family_in_too_many_pieces_is_left_alone(monkeypatch):
    monkeypatch.setattr(homology, "_MOST_GROUPS", 1)
    assert flags(star(1) | {"x": random_row(9, 200)}) == {}


def descendants(row, levels, change, seed=1):
    """Return the leaves of a balanced tree, in its order, with the same change on every branch."""
    if not levels:
        return [row]
    children = (2 * seed, 2 * seed + 1)
    return [leaf for own in children for leaf in descendants(mutated(row, change, own), levels - 1, change, own)]


def named(rows):
    return {f"s{number}": row for number, row in enumerate(rows)}


@pytest.fixture
def forward_passes(monkeypatch):
    """The rows that meet the pair-HMM, under a budget that a family of 128 short rows exceeds."""
    monkeypatch.setattr(homology, "_AFFORDABLE_CELLS", 10_000_000)
    passes, scores = [], similarity.Panel.scores
    monkeypatch.setattr(similarity.Panel, "scores", lambda panel, row: passes.append(row) or scores(panel, row))
    return passes


def test_a_large_saturated_family_is_only_sampled_and_nothing_is_said(forward_passes):
    found = screened(named(descendants(random_row(1, 300), levels=7, change=0.2)))
    assert (found.flags, found.warnings, found.unlinked) == ({}, [], [])
    assert len(forward_passes) == 16


def test_many_rows_without_any_relative_get_one_warning(forward_passes):
    found = screened(named(random_row(seed, 300) for seed in range(128)))
    assert not found.flags and ["Check that the rows are one family" in text for text in found.warnings] == [True]


def test_reversed_rows_are_found_in_a_large_distant_family_at_about_one_pass_for_each_row(forward_passes):
    family = star(5, count=128, length=300, change=0.44)
    assert flags(with_turned(family, "s9", "s70", "s127")) == dict.fromkeys(["s9", "s70", "s127"], "reversed")
    assert 64 < len(forward_passes) < 200


def test_many_unrelated_rows_beside_a_close_family_meet_one_panel(forward_passes):
    rows = star(5, count=100, length=300) | {f"x{seed}": random_row(100 + seed, 290) for seed in range(40)}
    assert sum(flag == "unrelated" for flag in flags(rows).values()) >= 36
    assert len(forward_passes) < 8 * 40


def test_close_neighbours_do_not_make_a_saturated_family_a_judge_of_others():
    lineage = list(
        itertools.accumulate(range(79), lambda row, step: mutated(row, 0.12, step), initial=random_row(1, 300))
    )
    found = screened(named(lineage[:50] + lineage[70:]))
    assert (found.flags, found.warnings, found.unlinked, len(found.blocks)) == ({}, [], [], 1)
