"""The ends of added sequences: what a query or the alignment lacks is missing data, and draws no residue away."""

import numpy as np
import pytest

import pywa
from pywa.alphabet import PROTEIN
from pywa.placement.placing import Placer
from pywa.placement.settings import SETTINGS
from tests.helpers import AMINO_ACIDS, DATA
from tests.test_adding_kernels import target_of
from tests.test_screening import BASES, mutated, random_row, star


def added(reference, query, keep_length=True):
    return pywa.add_sequences({"reference": reference}, {"q": query}, keep_length=keep_length).rows["q"]


def other_than(letter):
    return "C" if letter == "A" else "A"


def test_a_deletion_near_an_end_or_a_run_of_n_is_found():
    old = pywa.read_alignment(DATA / "cases" / "tail_deletion.ref.fa")
    new = pywa.read_sequences(DATA / "cases" / "tail_deletion.fa")
    rows = pywa.add_sequences(old, new, keep_length=True).rows
    for name, residues in zip(new.headers, new.residues, strict=True):
        assert rows[name].rstrip("-") == residues[:1400] + "-" * 26 + residues[1400:]


@pytest.mark.parametrize("letters, change", [(BASES, 0), (BASES, 0.15), (AMINO_ACIDS, 0), (AMINO_ACIDS, 0.3)])
@pytest.mark.parametrize("count", [1, 5])
def test_cutting_a_querys_ends_leaves_its_other_residues_where_they_were(letters, change, count):
    for seed in range(5):
        old = star(seed, count, letters=letters)
        query = mutated(old["s0"], change, seed, letters)
        cuts = {f"q{cut}": cut for cut in (1, 2, 3, 5, 9, 30)}
        rows = pywa.add_sequences(old, {name: query[cut:-cut] for name, cut in cuts.items()}).rows
        for name, cut in cuts.items():
            assert rows[name] == "-" * cut + query[cut:-cut] + "-" * cut


@pytest.mark.parametrize("flank", [1, 2, 10, 4000])
@pytest.mark.parametrize("seed", range(4))
def test_adding_flanks_leaves_a_querys_other_residues_where_they_were(flank, seed):
    gene = random_row(seed, 1500)
    query = gene[:12] + mutated(gene[12:-12], 0.4, seed) + gene[-12:]
    flanked = random_row([seed, 1], flank) + query + random_row([seed, 2], flank)
    assert np.mean([one == other for one, other in zip(added(gene, flanked), added(gene, query), strict=True)]) > 0.99
    assert added(gene, flanked, keep_length=False).strip("-").startswith(flanked[: flank + 12])


def test_a_match_in_a_flank_does_not_draw_the_band_off_a_divergent_end():
    gene = random_row(1, 1500)
    # Every fifth base of the last 300 differs, so that they hold no anchor.
    end = "".join(other_than(base) if place % 5 == 0 else base for place, base in enumerate(gene[1200:]))
    flank = random_row(2, 3000) + gene[1210:1226] + random_row(3, 1000)
    assert added(gene, gene[:1200] + end + flank) == gene[:1200] + end


def test_a_divergent_end_of_a_close_query_is_aligned():
    genome = random_row(1, 20_000)
    end = mutated(genome[-800:], 0.55, 1)
    found = added(genome, genome[:-800] + end)[-800:]
    assert np.mean([one == other for one, other in zip(found, end, strict=True)]) > 0.85


def test_a_close_querys_deletion_may_be_long():
    genome = random_row(1, 2000)
    assert added(genome, genome[:1500] + genome[1550:1564]).rstrip("-").count("-") == 50


def test_a_lone_row_is_not_trusted_more_in_the_second_pass():
    row = random_row(1, 200, AMINO_ACIDS)
    settings = SETTINGS["protein"]
    never_close = settings._replace(copying=settings.copying._replace(most=0.0))
    placer = Placer(target_of({"reference": row}, PROTEIN).scaffold, never_close)
    found = placer.place(pywa.Sequences.from_dict({"q": mutated(row, 0.8, 1, AMINO_ACIDS)}))
    assert found.near.mean() > 100 and np.abs(found.near.astype(int) - found.whole).max() <= 1


@pytest.mark.parametrize("changed", [[0, -1], [0, 1, 2, -1, -2, -3]])
def test_substitutions_at_the_very_ends_keep_their_columns(changed):
    reference = random_row(1, 2000)
    query = list(reference[100:-100])
    for place in changed:
        query[place] = other_than(query[place])
    assert added(reference, "".join(query)) == "-" * 100 + "".join(query) + "-" * 100


def test_a_flank_that_matches_nothing_stays_beside_its_row():
    reference = random_row(1, 1000)
    query = "N" + "AC" * 15 + reference[400:600] + "GT" * 15
    assert "-" not in added(reference, query, keep_length=False).strip("-")


def test_bases_take_the_columns_where_the_alignment_has_only_n():
    genome = random_row(1, 3000)
    reference = genome[:1000] + "N" * 780 + genome[1800:2500] + "N" * 400
    found = pywa.add_sequences({"reference": reference}, {"q": genome}, keep_length=True)
    assert [len(run.residues) for run in found.left_out] == [20, 100]


@pytest.mark.parametrize("unit", ["A", "CA", "GAT"])
def test_a_gap_in_a_repeat_is_whole_and_at_its_left(unit):
    left, right = random_row(1, 300) + "CC" + "G" * (unit == "A"), "TT" + random_row(2, 300)
    long, short = left + unit * 8 + right, left + unit * 6 + right
    gapped = left + "-" * 2 * len(unit) + unit * 6 + right
    assert added(long, short) == gapped
    assert pywa.add_sequences({"short": short}, {"long": long}).rows["short"] == gapped
