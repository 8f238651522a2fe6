import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pywa
from pywa.aligners.fsa.posteriors import PairOptions, chosen_pairs
from pywa.aligners.fsa.reliability import reliability
from pywa.alphabet import DNA, PROTEIN
from pywa.io.formats.anchors import read_anchors
from pywa.pairs import anchors
from pywa.progressive.anchoring import consistent_anchors
from pywa.progressive.annealing.annealer import Annealer
from tests.families import dna_family, protein_family
from tests.helpers import AMINO_ACIDS, DATA, GLOBINS, fasta, read_table
from tests.pairhmm_twins import family
from tests.test_probcons import SEEDS, dense, library_of


def gap_table(library):
    """The probability that each residue (rows) is unaligned to each sequence."""
    owners = library.sequence_of[:, None] == np.arange(len(library.sequences))
    return np.maximum(1 - dense(library) @ owners, 1e-4)


def pair_gains(library, gap_factor):
    gaps = gap_table(library)[:, library.sequence_of]
    return 2 * dense(library) - gap_factor * (gaps + gaps.T)


def objective(library, columns, gap_factor):
    return np.triu(pair_gains(library, gap_factor) * (columns == columns[:, None]), 1).sum()


def is_acyclic(columns, owner):
    arcs = {(columns[r], columns[r + 1]) for r in range(len(owner) - 1) if owner[r] == owner[r + 1]}
    while arcs and (sources := {a for a, _ in arcs} - {b for _, b in arcs}):
        arcs = {(a, b) for a, b in arcs if a not in sources}
    return not arcs


@given(SEEDS, st.sampled_from([0.01, 1, 3]))
def test_annealing_stops_only_when_no_valid_merge_gains(seed, gap_factor):
    library = library_of(seed, 4, 15)[0]
    annealer, gains, owner = Annealer(library, gap_factor), pair_gains(library, gap_factor), library.sequence_of
    values = [0.0]
    while annealer.anneal(1):
        values.append(objective(library, annealer.column_of, gap_factor))
        assert is_acyclic(annealer.column_of, owner)
    assert np.all(np.diff(values) > -1e-5)
    columns = annealer.column_of
    for one, other in combinations(np.unique(columns), 2):
        if gains[columns == one][:, columns == other].sum() > 1e-3:
            assert not is_acyclic(np.where(columns == one, other, columns), owner)


@given(SEEDS, st.sampled_from([0.01, 1]), st.integers(2, 9))
def test_refinement_never_lowers_the_objective_and_the_output_is_a_valid_alignment(seed, gap_factor, count):
    library = library_of(seed, count, 40)[0]
    annealer = Annealer(library, gap_factor)
    annealer.anneal(np.random.default_rng(seed).integers(40 * count))
    values = []
    for _ in range(5):
        values.append(objective(library, annealer.column_of, gap_factor))
        annealer.refine()
    assert np.all(np.diff(values) > -1e-5)
    columns = annealer.alignment().columns
    assert np.array_equal(columns == columns[:, None], annealer.column_of == annealer.column_of[:, None])


@given(SEEDS)
def test_reliability_follows_its_formulas(seed):
    library = library_of(seed, 4, 15)[0]
    annealer, table, gaps, owner = Annealer(library, 1), dense(library), gap_table(library), library.sequence_of
    annealer.anneal()
    found, columns = reliability(annealer.evidence, annealer.alignment())[0], annealer.column_of
    for r in range(len(owner)):
        stated, rivals, paired = [], [], []
        for y in set(owner) - {owner[r]}:
            choices, partner = [*table[r, owner == y], gaps[r, y]], np.flatnonzero(columns[owner == y] == columns[r])
            stated.append(choices.pop(partner[0] if len(partner) else -1))
            rivals.append(max(choices))
            paired += stated[-1:] if len(partner) else []
        expected = {
            "accuracy": np.mean(stated),
            "sensitivity": sum(paired) / table[r].sum() if table[r].any() else 1,
            "specificity": np.mean(paired) if paired else 1,
            "certainty": sum(stated) / (sum(stated) + sum(rivals)),
            "consistency": sum(stated) / np.maximum(stated, rivals).sum(),
        }
        assert {name: values[r] for name, values in found.items()} == pytest.approx(expected, abs=1e-4)


def aligned_share(alignment):
    sizes, lengths = alignment.occupied.sum(axis=0), alignment.sequences.lengths
    return (sizes * (sizes - 1) // 2).sum() / sum(min(pair) for pair in combinations(lengths, 2))


@pytest.mark.parametrize("letters, length", [(AMINO_ACIDS, 300), ("ACGT", 1000)])
def test_unrelated_sequences_stay_unaligned_and_in_one_piece(letters, length):
    rng = np.random.default_rng(0)
    sequences = {f"s{number}": "".join(rng.choice(list(letters), length)) for number in range(10)}
    assert aligned_share(pywa.align_fsa(sequences).alignment) <= 0.05
    assert pywa.align_fsa(sequences, gap_factor=1e9).alignment.rows[0].strip("-") == sequences["s0"]


def test_a_stranger_barely_changes_the_family():
    globins = pywa.read_sequences(GLOBINS)
    rows = dict(zip(globins.headers, globins.residues, strict=True))
    alone = pywa.align_fsa(rows).alignment
    assert pywa.score_accuracy(pywa.align_fsa(rows | family(1, 1, 150)).alignment, alone).ppv > 0.98
    assert aligned_share(pywa.align_fsa(rows, gap_factor=0).alignment) > aligned_share(alone) > 0.5


def test_fast_compares_few_pairs_that_connect_all_sequences():
    pairs = chosen_pairs(pywa.Sequences.from_dict(family(1, 200, 30)), PROTEIN, PairOptions(fast=True))
    linked = np.eye(200)
    linked[tuple(np.transpose(pairs))] = 1
    assert len(pairs) < 0.2 * 19900 and np.linalg.matrix_power(linked + linked.T, 8).all()


@given(SEEDS, st.sampled_from([1, 3]))
def test_matches_are_exact_maximal_and_unique(seed, stride):
    x, y = (DNA.encode(np.frombuffer(row.encode(), np.uint8)) for row in family(seed, 2, 300, "ACGT", 0.05).values())
    matches = anchors.unique_matches(x, y, 4, stride)
    assert len(matches) == len(np.unique(matches, axis=0)) > 0
    for i, j, length in matches:
        kmer = x[i : i + length : stride].tobytes()
        assert kmer == y[j : j + length : stride].tobytes()
        assert [sum(one[frame::stride].tobytes().count(kmer) for frame in range(stride)) for one in (x, y)] == [1, 1]
        assert min(i, j) < stride or x[i - stride] != y[j - stride]
        assert i + length >= len(x) or j + length >= len(y) or x[i + length] != y[j + length]


def test_the_weakest_anchor_of_a_contradiction_is_dropped():
    rows = {(0, 1): ([10, 20, 1], 9), (1, 2): ([25, 30, 1], 8), (0, 2): ([5, 35, 1], 7)}
    kept = consistent_anchors(
        3, {pair: (np.array([row]), np.array([weight], float)) for pair, (row, weight) in rows.items()}
    )
    assert {pair: len(found) for pair, found in kept.items()} == {(0, 1): 1, (1, 2): 1, (0, 2): 0}


@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 300), st.integers(1, 99)), max_size=8))
def test_any_anchors_give_a_band_from_corner_to_corner(rows):
    first, last = anchors.band_through(np.array(rows, np.int64).reshape(-1, 3), 500, 400)
    assert (first[0], last[-1]) == (0, 400) and np.all(first[1:] <= last[:-1])
    assert all(np.all(np.diff(edge) >= 0) for edge in (first, last))


@pytest.mark.parametrize("translated", [False, True])
def test_anchoring_gives_nearly_the_unanchored_alignment(translated):
    sequences = family(2, 4, 3000, "ACGT", 0.08)
    sequences["s1"] = sequences["s1"][:900] + sequences["s1"][1500:]
    whole, anchored = (
        pywa.align_fsa(sequences, anchored=choice, translated=translated).alignment for choice in (False, None)
    )
    assert pywa.score_accuracy(anchored, whole).ama > 0.995


def test_the_users_anchors_decide_between_repeats(write):
    unit = family(3, 1, 400, "ACGT")["s0"]
    sequences = {"a": unit, "b": unit + unit}
    for start in (0, len(unit)):
        path = write(f"a 0 {len(unit)} b {start} {start + len(unit)}\n")
        assert pywa.align_fsa(sequences, anchors=path).alignment.rows[0][start + 50 :].startswith(unit[50:300])


def test_anchor_formats(write):
    sequences = pywa.Sequences.from_dict({"a": "A" * 50, "b": "A" * 50})
    for text in (
        "# two blocks\r\nb 5 15 a 0 10\r\na 12 20 b 15 23",
        "Command line: [exonerate a b]\ncigar: a 0 20 + b 5 23 + 70  M 10 I 2 M 8\n"
        "cigar: a 0 9 + b 9 0 - 40  M 9\n-- completed",
        "vulgar: b 5 23 + a 0 20 + 70 M 10 10 G 0 2 M 8 8\n",
    ):
        assert read_anchors(write(text), sequences)[0, 1].tolist() == [[0, 5, 10], [12, 15, 8]]
    for text, message in (
        ("a 0 9 c 0 9", "no sequence 'c'"),
        ("a 45 55 b 0 10", "outside"),
        ("a 1 2 b", "not an anchor"),
        ("", "no anchors"),
    ):
        with pytest.raises(pywa.InputError, match=message):
            read_anchors(write(text), sequences)


def test_chunks_give_the_same_bytes_as_one_machine(cli, write):
    path = write(fasta(family(4, 30, 70)))
    whole = cli("align-fsa", path, "--fast", "--columns", "whole.tsv", "--threads", 1).out
    for chunk in (1, 2, 3):
        cli("align-fsa", path, "--fast", "--chunk", f"{chunk}/3", "-o", chunk)
    assert cli("align-fsa", path, "--columns", "parts.tsv", "--posteriors", 3, 1, 2).out == whole
    assert read_table("parts.tsv") == read_table("whole.tsv")
    assert "chunks [1, 3] of 3" in cli("align-fsa", path, "--posteriors", 3, 1, status=1).err
    assert "other sequences" in cli("align-fsa", GLOBINS, "--posteriors", 3, 1, 2, status=1).err
    cli("align-fsa", path, "--nolearn", "--chunk", "2/3", "-o", 2)
    assert "different options" in cli("align-fsa", path, "--posteriors", 1, 2, 3, status=1).err


def test_a_version_1_pair_file_opens(cli, write):
    path = write(">a\nMKWVCHEAGWHE\n>b\nMKWVCHGWHE\n")
    assert (
        cli("align-fsa", path, "--posteriors", DATA / "formats" / "v1.pair").out
        == ">a\nMKWVCHEAGWHE\n>b\nMKWVCH--GWHE\n"
    )


def test_options_and_outputs(cli, write):
    out = cli(
        "align-fsa",
        GLOBINS,
        "--stockholm",
        "--noindel2",
        "--refinement",
        0,
        "--residues",
        "r.tsv",
        "--report",
        "r.html",
    ).out
    assert out.count(" PP ") == 4 and "Certainty" in Path("r.html").read_text()
    assert list(read_table("r.tsv")[0])[4:] == ["accuracy", "sensitivity", "specificity", "certainty", "consistency"]
    coding = write(">a\nATGAAATGGGTTTGTCATGAAGCTGGTTGGCAT\n>b\nATGAAGTGGGTATGCCACGGATGGCAC\n")
    assert "TGCCAC------GGA" in cli("align-fsa", coding, "--nucprot", "--maxsn").out


def decoyed_pair(length):
    """Two sequences whose long homology shares no exact k-mer, and whose one exact match contradicts it.

    The homology is of codons whose third letter is free, so it is exact in translation.
    """
    rng = np.random.default_rng(length)
    starts = rng.choice(["GC", "CG", "GG", "CT", "CC", "TC", "AC", "GT"], length // 3)
    thirds = rng.integers(4, size=len(starts))
    changed = (thirds + (np.arange(len(starts)) % 2)) % 4
    one, other = ("".join(s + "ACGT"[t] for s, t in zip(starts, own, strict=True)) for own in (thirds, changed))
    decoy = "".join(rng.choice(list("ACGT"), 100))
    return {"a": one + decoy, "b": decoy + other}


@pytest.mark.parametrize(
    "length, words, follows_the_decoy",
    [
        (2700, [], True),
        (2700, ["--noanchored"], False),
        (600, [], False),
        (600, ["--anchored"], True),
        (600, ["--fast"], True),
        (600, ["--anchored", "--translated"], False),
    ],
    ids=str,
)
def test_which_pairs_are_confined_to_their_anchors(length, words, follows_the_decoy, cli, write):
    outcome = cli("align-fsa", write(fasta(decoyed_pair(length))), "--nolearn", *words, "-o", "out")
    columns = pywa.read_alignment("out").columns
    in_a, in_b = np.split(columns, 2)
    assert (in_a[-50] == in_b[50]) == follows_the_decoy
    assert (in_a[length // 2] == in_b[100 + length // 2]) != follows_the_decoy
    assert not outcome.err


@pytest.mark.parametrize(
    "words, options",
    [
        (["--gapfactor", 4], {"gap_factor": 4}),
        (["--maxsn"], {"gap_factor": 0}),
        (["--refinement", 0], {"refinements": 0}),
        (["--nolearn"], {"learn": False}),
        (["--noindel2"], {"states": 3}),
        (["--fast"], {"fast": True}),
    ],
    ids=str,
)
def test_each_option_of_the_command_changes_the_alignment_as_in_python(words, options, cli, write):
    sequences = protein_family(1, count=20, length=60, height=1.6).sequences
    outcome = cli("align-fsa", write(fasta(sequences)), *words, "--threads", 1)
    assert outcome.out == fasta(pywa.align_fsa(sequences, threads=1, **options).alignment.to_dict())
    assert outcome.out != fasta(pywa.align_fsa(sequences, threads=1).alignment.to_dict())
    assert not outcome.err


def test_the_seed_chooses_the_pairs_of_fast(cli, write):
    sequences = protein_family(1, count=20, length=60, height=1.6).sequences
    found = cli("align-fsa", write(fasta(sequences)), "--fast", "--seed", 2).out
    first, second = (fasta(pywa.align_fsa(sequences, fast=True, seed=seed).alignment.to_dict()) for seed in (1, 2))
    assert first != second == found


@pytest.mark.parametrize("family_of", [protein_family, dna_family])
def test_on_hard_families_the_gap_factor_trades_sensitivity_for_precision(family_of):
    families = [family_of(seed) for seed in range(3)]

    def sp_and_ppv(gap_factor):
        found = (pywa.align_fsa(one.sequences, gap_factor=gap_factor, threads=1).alignment for one in families)
        scores = [pywa.score_accuracy(alignment, one.truth) for alignment, one in zip(found, families, strict=True)]
        return np.mean([(score.sp, score.ppv) for score in scores], axis=0)

    sp, ppv = np.transpose([sp_and_ppv(gap_factor) for gap_factor in (0, 1, 5)])
    assert np.all(np.diff(sp) < 0) and np.all(np.diff(ppv) > 0)
    assert sp[1] > 0.8 and ppv[1] > 0.88


def test_the_command_takes_anchors_and_a_genetic_code(cli, write):
    unit = family(3, 1, 400, "ACGT")["s0"]
    repeats = write(fasta({"a": unit, "b": unit + unit}))
    for start in (0, len(unit)):
        anchor = write(f"a 0 {len(unit)} b {start} {start + len(unit)}\n", "anchors")
        row = cli("align-fsa", repeats, "--anchors", anchor).out.splitlines()[1]
        assert row[start + 50 :].startswith(unit[50:300])
    # TGA is a stop in the standard code, and tryptophan in mitochondria.
    coding = write(">a\nATGAAATGAGTTTGTCATGAAGCTGGTTGACAT\n>b\nATGAAGTGGGTATGCCACGGATGGCAC\n")
    for name, words in (("standard", []), ("mitochondrial", ["--genetic-code", 2])):
        cli("align-fsa", coding, "--nucprot", "--columns", name, *words)
    standard, mitochondrial = (read_table(name) for name in ("standard", "mitochondrial"))
    assert float(mitochondrial[6]["accuracy"]) > float(standard[6]["accuracy"])


@pytest.mark.parametrize(
    "words, flags",
    [
        (["--seed", 2], "--seed"),
        (["--genetic-code", 2], "--genetic-code"),
        (["--translated"], "--translated"),
        (["--fast"], "--fast"),
        (["--chunk", "1/2", "--maxsn", "--refinement", 1, "--stockholm"], "--maxsn, --refinement, --format"),
        (["--posteriors", "all.pair", "--noindel2", "--noanchored"], "--noindel2, --noanchored"),
    ],
    ids=str,
)
def test_options_without_effect_get_a_warning(words, flags, cli, write):
    path = write(fasta(dna_family(1, count=3, length=400).sequences))
    assert not cli("align-fsa", path, "--nolearn", "--chunk", "1/1", "-o", "all.pair").err
    assert not cli("align-fsa", path, "--nolearn", "--posteriors", "all.pair").err
    assert re.search(f"warning: {flags} ha(s|ve) no effect", cli("align-fsa", path, *words, "-o", "out").err)


@pytest.mark.parametrize("name, value", [("gap_factor", "1"), ("refinements", 1.5), ("fast", "no"), ("anchors", 5)])
def test_an_argument_of_a_wrong_type_is_refused(name, value):
    with pytest.raises(pywa.UsageError, match="must be"):
        pywa.align_fsa({"a": "MKWV", "b": "MKV"}, **{name: value})


def test_the_report_gets_stages_that_lead_up_to_the_alignment(cli, write, monkeypatch):
    reports = []
    monkeypatch.setattr("pywa.report.page.write_page", lambda report, path: reports.append(report))
    path = write(fasta(protein_family(1).sequences))
    assert cli("align-fsa", path, "--report", "report.html").out == cli("align-fsa", path).out
    (report,) = reports
    widths = [stage.width for stage in report.stages]
    assert len(set(widths)) > 5 and widths == sorted(widths, reverse=True)
    assert widths[0] == len(report.stages[0].sequences.letters)
