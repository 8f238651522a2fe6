"""What each kind of backbone does for its family: distant clades, repeats, and a close family's subfamilies."""

import random

import numpy as np
import pytest

import pywa
from benchmarks.confidence import judged_columns, right_shares
from pywa.alphabet import DNA, PROTEIN
from pywa.coding.layout import CodonLayout
from pywa.pairs.copies import representatives
from pywa.pairs.distances import kmer_distances, kmer_size, nearest_rows
from pywa.pipeline.large import BACKBONE_ROWS, route_of
from pywa.placement.confidence import Support
from pywa.placement.distant import CladePlacer, DistantBackbone, remote_clades
from pywa.placement.placing import Placer, _focus_insertions
from pywa.placement.profile_kernels import MI, MM, MOVE_ROWS
from pywa.placement.revision import Revision
from pywa.placement.subfamilies import CloseBackbone, _is_better, subfamilies
from pywa.samplers.auto import STEPS, Depth, posterior_quarters
from pywa.samplers.sampling import Request
from pywa.screening.screen import Screening
from pywa.sequences import as_sequences, numbered
from tests.families import dna_family, protein_family
from tests.test_large_families import mutated
from tests.test_shared_insertions import protein


def distant_backbone(rows, family):
    alignment = pywa.Alignment.from_dict({f"s{number:02}": row for number, row in enumerate(rows)})
    layout = CodonLayout.plain(alignment.width)
    support = Support(*np.ones((4, alignment.width)))
    return DistantBackbone(alignment, layout, PROTEIN, support=support, family=numbered(family))


def large_family(rows):
    return route_of(Screening.skipped(as_sequences(rows)), Request(), "auto", False, 1).large


@pytest.mark.parametrize("seed", range(3))
def test_kmer_distances_equal_their_twin(seed):
    rng = random.Random(seed)
    root = "".join(rng.choices("ACGT", k=200))
    sequences = numbered(mutated(root, 0.1, rng, "ACGTN")[: rng.choice([0, 5, 120, 200])] for _ in range(9))
    k = kmer_size(sequences, DNA)
    known = [row.replace("N", "") for row in sequences.residues]
    sets = [{row[start : start + k] for start in range(len(row) - k + 1)} for row in known]

    def distance(one, other):
        by_chance = len(one) * len(other) / 4**k
        return 1 - (len(one & other) - by_chance) / max(min(len(one), len(other)) - by_chance, 1)

    expected = np.array([[distance(one, other) for other in sets] for one in sets]).clip(0, 1) * (1 - np.eye(9))
    assert np.allclose(kmer_distances(sequences, DNA), expected)


def test_the_nearest_row_is_a_whole_relative_and_not_a_scrap_of_the_query(monkeypatch):
    monkeypatch.setattr("pywa.pairs.distances._QUERIES_AT_A_TIME", 1)
    rng = random.Random(1)
    one, other = ("".join(rng.choices("ACGT", k=300)) for _ in range(2))
    among = numbered([one[:30], mutated(one, 0.05, rng, "ACGT"), mutated(other, 0.05, rng, "ACGT")])
    assert nearest_rows(numbered([one, other]), among, DNA).tolist() == [1, 2]


def test_a_column_that_few_rows_have_is_no_state_unless_they_alone_reach_it():
    rng = random.Random(1)
    core = protein(60, rng)
    rows = [mutated(core, 0.3, rng) for _ in range(20)]
    rows[2:] = [row[:20] + "---" + row[23:50] + "-" * 10 for row in rows[2:]]
    assert distant_backbone(rows, [core]).columns.tolist() == [*range(20), *range(23, 60)]


def test_the_profile_learns_from_rows_outside_the_backbone():
    core = protein(60, random.Random(1))
    family = [core[:30] + "W" + core[31:]] * 5
    log_odds = distant_backbone([core[:30] + "A" + core[31:]] * 3, family).placer.log_odds
    assert log_odds[PROTEIN.states.index("W"), 30] > log_odds[PROTEIN.states.index("A"), 30] > 0


def test_a_remote_clade_is_placed_by_its_own_profile():
    rng = random.Random(1)
    common, own = protein(80, rng), protein(92, rng)
    rows = [mutated(common[:40], 0.2, rng) + "-" * 12 + mutated(common[40:], 0.2, rng) for _ in range(30)]
    target = distant_backbone(rows + [mutated(own, 0.1, rng) for _ in range(3)], [common] * 50)
    assert [np.flatnonzero(clade).tolist() for clade in remote_clades(target.scaffold)] == [[30, 31, 32]]
    queries = numbered(mutated(own, 0.5, rng) for _ in range(20))
    by_clade, by_all = (place(target.placer, queries).states for place in (CladePlacer.place, Placer.place))
    true = np.tile(np.arange(92), 20)
    assert (by_clade != true).sum() < (by_all != true).sum() / 2


def test_insertions_are_drawn_to_the_likeliest_place_nearby():
    moves = np.zeros((MOVE_ROWS, 30), np.float32)
    moves[MI] = 0.01
    moves[MI, [14, 16]] = 0.1, 0.05
    moves[MM] = 0.9 - moves[MI]
    _focus_insertions(moves, 3)
    assert moves[MI, 14] > 0.15 and moves[MI, 16] < 0.03 and moves[MI, 2] == pytest.approx(0.01)
    assert np.allclose(moves[MM] + moves[MI], 0.9)


@pytest.mark.parametrize(("count", "divergence"), [(80, 0.2), (300, 0.08), (300, 0.25)])
def test_rows_with_two_copies_stay_in_register_among_rows_with_one(count, divergence):
    rng = random.Random(2)
    first = protein(40, rng)
    second, linker = mutated(first, 0.4, rng), protein(8, rng)
    rows = {f"short{row}": mutated([first, second][row % 2], divergence, rng) for row in range(count)}
    long = {f"long{row}": mutated(first + linker + second, 0.25, rng) for row in range(8)}
    result = pywa.run(rows | long)
    assert not set(result.dag.sequences.names) & set(long)
    assert pywa.score_accuracy(result.alignment, long).sp > 0.95


def test_a_distant_family_with_rare_long_insertions_stays_narrow():
    rng = random.Random(1)
    core = protein(80, rng)
    rows = [mutated(core, 0.4, rng) for _ in range(1000)]
    rows[:30] = [row[:place] + protein(18, rng) + row[place:] for row, place in zip(rows, range(25, 55), strict=False)]
    assert pywa.run(numbered(rows), samples=2).alignment.width < 208


def test_a_repeat_that_the_other_rows_lack_does_not_bring_a_backbone():
    rng = random.Random(1)
    core, unit = protein(40, rng), protein(40, rng)
    rows = {f"s{row}": mutated(core + unit * 3 * (row < 5), 0.2, rng) for row in range(80)}
    assert large_family(rows) is None


def test_a_long_insertion_is_not_taken_for_an_earlier_copy():
    rng = random.Random(1)
    core = protein(140, rng)
    target = distant_backbone([mutated(core, 0.3, rng) for _ in range(10)], [core])
    for length in range(80, 140, 10):
        states = target.placer.place(numbered([core[:70] + protein(length, rng) + core[70:]])).states
        assert np.array_equal(states[-60:], np.arange(80, 140))


def test_subfamilies_are_clades_of_a_bounded_size_with_anchors_outside(monkeypatch):
    monkeypatch.setattr("pywa.placement.subfamilies._MOST_ROWS", 6)
    monkeypatch.setattr("pywa.placement.subfamilies._OUTGROUP_ROWS", 1)
    places = np.array([0, 1, 10, 12])
    found = subfamilies(np.arange(11), np.array([0, 1, 1, *[3] * 8]), abs(places - places[:, None]) / 20)
    assert sorted([rows.tolist() for rows in subfamily] for subfamily in found) == [
        [[0, 1, 2], [0, 1], [2]],
        [[3, 4, 5, 6], [3], [2]],
        [[7, 8, 9, 10], [3], [2]],
    ]


def test_a_close_family_gets_nearly_the_tree_samplers_accuracy(monkeypatch):
    family = dna_family(seed=1, count=100, length=200, height=0.3, indel_rate=0.1)

    def tc(**options):
        return pywa.score_accuracy(pywa.run(family.sequences, samples=16, **options).alignment, family.truth).tc

    by_subfamilies = tc(backbone=10)
    assert by_subfamilies > tc(backbone="all") - 0.05
    monkeypatch.setattr(CloseBackbone, "revise", lambda *_: None)
    assert by_subfamilies > tc(backbone=10) + 0.03


def test_the_profile_prevails_only_where_it_is_clearly_surer():
    placed = np.array([0, 1, 2, 4, 5, 6, 8, 0, 1])
    sampled = np.array([0, 2, 3, 4, 6, 7, 8, -1, 1], np.int32)
    confidence = np.array([1, 0.8, 0.8, 1, 0.3, 0.7, 1, 0.1, 1], np.float32)
    revised = Revision(np.arange(9), sampled, confidence, np.empty(0, np.int64))
    stands = _is_better(revised, placed, np.full(9, 0.95), firsts=np.array([0, 7]))
    assert np.flatnonzero(~stands).tolist() == [4, 5, 7]


def test_a_backbone_of_nearly_every_row_keeps_nearly_all_of_its_alignment():
    result = pywa.run(
        dna_family(seed=2, count=40, height=1.3, indel_rate=0.1).sequences, backbone=39, samples=8, method="tree"
    )
    assert pywa.score_accuracy(result.alignment, pywa.minrisk(result.dag).alignment).sp > 0.999


def subfamilies_of_proteins(count):
    """Return rows whose neighbours differ in a tenth of their residues, and which differ overall in over half."""
    rng = random.Random(1)
    root = protein(80, rng)
    centres = [mutated(root, 0.4, rng) for _ in range(8)]
    return numbered(mutated(centres[row % 8], 0.09, rng) for row in range(count))


def test_a_densely_sampled_deep_protein_family_gets_posterior_samples_from_every_command():
    sequences = subfamilies_of_proteins(64)
    result = pywa.run(sequences, samples=4)
    details = result.drawn.sampled.draws.details
    assert details["method"] == "mixed" and Depth(**details["depth"]).remoteness < STEPS["protein"][0]
    assert result.alignment.rows == pywa.minrisk(pywa.build_dag(pywa.sample_alignments(sequences, 4))).alignment.rows


def test_the_share_of_the_posterior_sampler_grows_to_half_with_the_rows():
    shares = [posterior_quarters(Depth(count, 0.2, 0.5, 0.62), PROTEIN) for count in range(16, 100)]
    assert shares == sorted(shares) and set(shares) == {0, 1, 2}


def test_a_large_family_gets_the_sampler_that_all_its_rows_would():
    assert large_family(subfamilies_of_proteins(220)).method == "posterior"


@pytest.mark.parametrize(("flank", "states"), [(10, 60), (50, 110)])
def test_a_long_flank_of_one_backbone_row_has_states_for_its_relatives(flank, states):
    rng = random.Random(1)
    core = protein(60, rng)
    rows = [mutated(core, 0.4, rng) + "-" * flank for _ in range(7)] + [core + protein(flank, rng)]
    assert len(distant_backbone(rows, [core]).columns) == states


def test_a_backbone_row_that_stands_beside_the_rest_has_no_states():
    rng = random.Random(1)
    core = protein(60, rng)
    rows = [mutated(core, 0.4, rng) + "-" * 50 for _ in range(7)] + ["-" * 60 + protein(50, rng)]
    assert len(distant_backbone(rows, [core]).columns) == 60


def test_a_distant_family_of_many_rows_gets_a_backbone_though_most_are_copies():
    rng = random.Random(1)
    root = protein(100, rng)
    assert large_family(numbered([mutated(root, 0.5, rng) for _ in range(150)] * 2)).size == BACKBONE_ROWS


@pytest.mark.parametrize(("divergence", "size"), [(0.05, 100), (0.5, 1000)])
def test_deep_dna_gets_a_dense_backbone(divergence, size):
    rng = random.Random(1)
    root = "".join(rng.choices("ACGT", k=150))
    assert large_family({f"s{row}": mutated(root, divergence, rng, "ACGT") for row in range(1050)}).size == size


@pytest.mark.parametrize(
    "family", [protein_family(3, count=250, length=150, height=0.9), dna_family(3, count=150, length=250, height=0.3)]
)
def test_every_confidence_of_a_large_family_is_about_the_share_that_is_right(family):
    found = pywa.run(family.sequences, backbone=30).assessment
    is_right, counts = judged_columns(found.alignment, family.truth)
    assert found.columns.confidence[counts].mean() == pytest.approx(is_right[counts].mean(), abs=0.12)
    assert found.residues.mean() == pytest.approx(right_shares(found.alignment, family.truth).mean(), abs=0.05)
    assert (
        found.columns.confidence[counts & is_right].mean() > found.columns.confidence[counts & ~is_right].mean() + 0.2
    )


@pytest.mark.parametrize(("lone", "standing"), [(0, 26), (1500, 1801)])
def test_among_very_many_lone_rows_only_large_crowds_are_looked_for(lone, standing):
    rng = random.Random(1)
    sizes = [100] + [12] * 25
    crowds = [(protein(60, rng), size) for size in sizes]
    rows = [centre + protein(3, rng) for centre, size in crowds for _ in range(size)]
    rows += [protein(63, rng) for _ in range(lone)]
    found = representatives(numbered(rng.sample(rows, len(rows))))
    assert len(set(found)) == pytest.approx(standing, abs=15)
