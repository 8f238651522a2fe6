"""Each step of the posterior sampler, on families that are hard enough for it to matter."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pywa
from pywa.alphabet import DNA, PROTEIN, RNA
from pywa.pairs import engine
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.neural import network
from pywa.pairs.neural.network import NetworkPairs, default_network
from pywa.pairs.neural.profile_kernels import gather_profiles
from pywa.pairs.neural.survey import ACCURACY, IDENTITY, survey
from pywa.pairs.pairing import all_pairs
from pywa.pairs.posteriors import build_library
from pywa.progressive.merging import Merger, merge_schedule
from pywa.progressive.sparse_pairs import supporting_pairs
from pywa.samplers import auto
from pywa.samplers.posterior import draws, evidence, sampler
from pywa.samplers.posterior.recipes import RECIPES
from pywa.trees.clustering import upgma, upgma_weights
from tests.families import dna_family, mean_sp, protein_family, rna_family
from tests.helpers import ROOT
from tests.test_probcons import SEEDS, dense, library_of

FAMILY_OF = {PROTEIN: protein_family, DNA: dna_family, RNA: dna_family}


def gathered(sequences, alphabet=PROTEIN, **changes):
    recipe = replace(RECIPES[alphabet.name], **changes)
    return evidence.gather_evidence(pywa.Sequences.from_dict(sequences), alphabet, default_network(alphabet), recipe, 1)


def drawn(found, numbers, seed=1, threads=1, **changes):
    return list(draws.Drawer(found, replace(RECIPES["protein"], **changes), seed).alignments(numbers, threads))


def surveyed(sequences, alphabet=PROTEIN):
    plain = HmmPairs(default_model(alphabet), pywa.Sequences.from_dict(sequences))
    return survey(plain, all_pairs(plain.sequences), upgma_weights, 1)


def library_in_given_order(found):
    return found.library.reordered(np.argsort(found.order))


def posteriors_of(model):
    return dense(build_library(model, all_pairs(model.sequences), 1)[0])


def spread(samples):
    """The share of residue pairs that one sample does not share with the next."""
    return 1 - np.mean([pywa.score_accuracy(*two).sp for two in pairwise(samples)])


@pytest.fixture
def only_some_pairs(monkeypatch):
    monkeypatch.setattr(evidence, "_MOST_SEQUENCES", 10)
    monkeypatch.setattr(evidence, "_LEAST_HUBS", 2)
    monkeypatch.setattr(evidence, "_MOST_HUBS", 6)


@given(SEEDS)
def test_profiles_match_matrix_products(seed):
    library, _ = library_of(seed)
    table = dense(library)
    codes = PROTEIN.encode(library.sequences.letters)
    weights = np.random.default_rng(seed).random(len(codes), np.float32)
    profiles = np.zeros((len(codes), 24), np.float32)
    unbroken, sharp = np.zeros((2, len(codes)), np.float32)
    gather_profiles(library.matrix, codes, weights, np.zeros(len(codes) + 1, np.float32), profiles, unbroken, sharp)
    assert profiles == pytest.approx((table * weights) @ np.eye(24)[codes], abs=1e-5)
    assert unbroken == pytest.approx(np.minimum(table, np.pad(table[1:, 1:], (0, 1))) @ weights, abs=1e-5)
    assert sharp == pytest.approx(table**2 @ weights, abs=1e-5)


def test_the_survey_makes_its_library_consistent_and_tells_close_pairs_from_distant_ones():
    sequences = protein_family(1, count=4).sequences
    features, library = surveyed(sequences | {"copy": sequences["s0"]})
    direct, _ = build_library(HmmPairs(default_model(PROTEIN), library.sequences), all_pairs(library.sequences), 1)
    assert np.array_equal(dense(library), dense(direct.consistent(1, features.weights)))
    for feature in (ACCURACY, IDENTITY):
        *to_others, to_copy = features.pairs[0, 1:, feature]
        assert to_copy > max(to_others)


def test_each_residue_has_the_features_that_the_networks_were_trained_on():
    features, library = surveyed(protein_family(1, count=4, length=30).sequences)
    table = dense(library)
    following = np.pad(table[1:, 1:], (0, 1))
    weights = features.weights[library.sequence_of]
    letters = np.eye(20)[PROTEIN.encode(library.sequences.letters)]
    places = [(place, length) for length in library.sequences.lengths for place in range(length)]
    for residue, (place, length) in enumerate(places):
        partners = table[residue] * weights
        matched = partners.sum() + 1e-6
        profile = (partners @ letters + weights[residue] * letters[residue] / 2) / (matched + weights[residue] / 2)
        shares = [
            matched / (features.weights.sum() - weights[residue]),
            np.minimum(table[residue], following[residue]) @ weights / matched,
            partners @ table[residue] / matched,
            profile @ profile,
            profile @ letters[residue],
            min(matched / weights[residue], 15) / 16,
        ]
        near_ends = np.exp([-place / 4, (place + 1 - length) / 4])
        expected = np.concatenate([letters[residue], np.sqrt(profile), 2 * np.array(shares) - 1, near_ends])
        assert np.abs(features.residues[residue] - expected).max() < 1e-4


def outputs_by_residue(model, features):
    """One sequence's way through the layers, a residue at a time."""
    weights = model.layers

    def normalised(row):
        return row / np.sqrt(np.mean(row**2) + 1e-3)

    states = [row @ weights["embed"] + weights["embed_bias"] for row in features]
    for block, step in enumerate(model.steps):
        seen = dict(enumerate(map(normalised, states)))
        for place in seen:
            around = np.concatenate([seen.get(other, 0 * seen[0]) for other in (place - step, place, place + step)])
            gate, value = np.split(around @ weights[f"mix{block}"] + weights[f"mix{block}_bias"], 2)
            states[place] = states[place] + (gate.clip(0) * value) @ weights[f"back{block}"]
    return (
        np.array(list(map(normalised, states))) @ weights["output"]
        + features @ weights["direct"]
        + weights["output_bias"]
    )


@pytest.mark.parametrize("piece", [7, 1000])
def test_the_network_matches_its_twin_in_pieces_too_and_sees_no_other_sequence(piece, monkeypatch):
    monkeypatch.setattr(network, "_ROWS_AT_A_TIME", piece)
    model = default_network(PROTEIN)
    features = np.random.default_rng(0).random((70, len(model.layers["direct"])), np.float32)
    expected = np.vstack([outputs_by_residue(model, own) for own in np.split(features, [50, 53])])
    found = model.outputs(features, np.repeat(np.int32([0, 1, 2]), [50, 3, 17]), threads=2)
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_match_weighs_what_the_network_says_of_its_residues_and_its_pair():
    random = np.random.default_rng(0)
    x, y = random.normal(size=(2, 9, network.VECTOR.start + 6)).astype(np.float32)
    numbers = random.normal(size=network.METRIC.start + 6).astype(np.float32)
    weights = network.pair_problem(network.SequenceFeatures.of(x), network.SequenceFeatures.of(y), numbers).weights
    expected = x[:, network.VECTOR] * numbers[network.METRIC] @ y[:, network.VECTOR].T
    expected += x[:, network.SCORE, None] + y[:, network.SCORE] + numbers[network.MATCH]
    assert weights.x_features[1:] @ weights.y_scores[:, 1:10] == pytest.approx(expected, abs=1e-4)
    assert np.log(weights.switch) == pytest.approx(numbers[network.SWITCH])
    at_start, inside, at_end = numbers[network.REGIONS].reshape(3, 4)
    assert np.log(weights.x_gaps[:, 1:9].T) == pytest.approx(x[:-1, network.GAPS] + np.pad(inside, (0, 4)), abs=1e-5)
    assert np.log(weights.y_gaps[:4, [0, 9]].T) == pytest.approx(np.array([at_start, at_end]), abs=1e-5)


@pytest.mark.parametrize(("alphabet", "least_sp"), [(PROTEIN, 0.84), (DNA, 0.87), (RNA, 0.81)])
def test_each_network_aligns_hard_families(alphabet, least_sp):
    def align(sequences):
        return drawn(gathered(sequences, alphabet), [0])[0]

    assert mean_sp(align, [FAMILY_OF[alphabet](seed) for seed in range(8)]) > least_sp


def test_the_library_holds_the_networks_posteriors():
    sequences = protein_family(2, height=2).sequences
    expected = posteriors_of(NetworkPairs(default_network(PROTEIN), surveyed(sequences)[0]))
    assert np.array_equal(dense(library_in_given_order(gathered(sequences, consistency=0, trust_power=0))), expected)


def test_shared_stems_align_rnas_better():
    families = [rna_family(seed, height=0.9) for seed in range(12)]
    without = mean_sp(lambda rows: drawn(gathered(rows, RNA, stem_rounds=0), [0])[0], families)
    assert mean_sp(lambda rows: drawn(gathered(rows, RNA), [0])[0], families) > without + 0.01


@pytest.mark.parametrize(("alphabet", "rounds", "trust_power"), [(PROTEIN, 2, 0), (RNA, 1, 0), (DNA, 2, 5)])
def test_the_library_is_made_consistent_with_weights_and_trust(alphabet, rounds, trust_power):
    sequences = FAMILY_OF[alphabet](1, count=6).sequences
    direct = gathered(sequences, alphabet, consistency=0, trust_power=0)
    weights = direct.weights[np.argsort(direct.order)]
    trust = (1 - direct.distances) ** trust_power
    library = library_in_given_order(direct)
    for _ in range(rounds):
        library = library.consistent(1, weights, trust)
    expected = dense(library) * np.sqrt(trust)[np.ix_(library.sequence_of, library.sequence_of)]
    assert np.abs(expected - dense(library_in_given_order(direct))).max() > 0.1
    found = gathered(sequences, alphabet, consistency=rounds, trust_power=trust_power)
    assert np.abs(expected - dense(library_in_given_order(found))).max() < 1e-4


def test_copies_of_a_sequence_share_its_weight():
    sequences = protein_family(1, count=4, height=2).sequences
    found = gathered(sequences | {f"copy{number}": sequences["s0"] for number in range(4)})
    weight_of = dict(zip(found.library.sequences.names, found.weights, strict=True))
    assert weight_of["copy0"] < min(weight_of[name] for name in ("s1", "s2", "s3")) / 2


@pytest.mark.parametrize("has_all_pairs", [True, False])
@pytest.mark.parametrize(("alphabet", "length", "passes"), [(DNA, 2800, 6), (RNA, 1400, 9)])
def test_long_sequences_are_compared_only_in_a_band(has_all_pairs, alphabet, length, passes, monkeypatch):
    shares = []
    posterior = engine.posterior

    def noting_the_band(problem):
        band = problem.band
        shares.append((band.last - band.first).mean() / problem.y_length if band else 1)
        return posterior(problem)

    monkeypatch.setattr(engine, "posterior", noting_the_band)
    monkeypatch.setattr(evidence, "_can_compare_all", lambda *_: has_all_pairs)
    family = dna_family(1, count=3, length=length, height=0.08)
    assert family.sp(drawn(gathered(family.sequences, alphabet), [0])[0]) > 0.98
    assert len(shares) == passes and max(shares) < 0.15


def test_a_subset_of_the_pairs_is_nearly_as_accurate(request):
    family = protein_family(1, count=50, length=60, height=1)
    whole = gathered(family.sequences)
    request.getfixturevalue("only_some_pairs")
    some = gathered(family.sequences)
    assert whole.has_all_pairs and not some.has_all_pairs and some.library.compared.mean() < 0.4
    assert family.sp(drawn(some, [0])[0]) > family.sp(drawn(whole, [0])[0]) - 0.01 > 0.88


def test_with_some_pairs_the_samples_share_one_tree_and_are_packed(only_some_pairs, monkeypatch):
    found = gathered(protein_family(2, count=40, length=50, height=1.6).sequences)
    packed = drawn(found, range(4, 8), gain_noise=0)
    assert len({tuple(sample.rows) for sample in packed}) == 1
    monkeypatch.setattr(draws, "_NEARLY_EMPTY", 0)
    assert packed[0].width < drawn(found, [4], gain_noise=0)[0].width


def test_pairs_that_were_not_surveyed_get_the_features_of_their_distance():
    features, library = surveyed(protein_family(1, count=12, height=2).sequences)
    distances = 1 - features.pairs[..., IDENTITY].astype(float)
    compared = library.compared & (np.add.outer(np.arange(12), np.arange(12)) % 3 > 0)
    partial = replace(features, pairs=features.pairs * compared[:, :, None])
    filled = partial.extended(compared, distances, features.weights).pairs
    assert np.array_equal(filled[compared], features.pairs[compared])
    missing = library.compared & ~compared
    errors = (filled - features.pairs)[missing][:, IDENTITY]
    assert np.abs(errors).mean() < 0.2 * features.pairs[missing][:, IDENTITY].std()


@given(SEEDS, st.integers(1, 4))
def test_supporting_pairs_have_hubs_and_the_nearest_across_each_join(seed, hubs):
    points = np.random.default_rng(seed).random((30, 3))
    distances = np.linalg.norm(points - points[:, None], axis=2)
    tree = upgma(distances)
    compared = np.zeros((30, 30), bool)
    for x, y in supporting_pairs(tree, distances, np.ones(30), hubs):
        compared[x, y] = compared[y, x] = True
    assert (compared.sum(axis=0) == 29).sum() >= hubs and compared.mean() < 0.7
    order, merges = merge_schedule(tree.children)
    for start, middle, end in merges:
        smaller, larger = sorted((order[start:middle], order[middle:end]), key=len)
        assert all(compared[x, min(larger, key=distances[x].__getitem__)] for x in smaller)


@pytest.fixture(scope="module")
def hard():
    return gathered(protein_family(1, count=10, height=2).sequences)


def test_a_sample_depends_on_its_number_and_the_seed_alone(hard):
    rows = [sample.rows for sample in drawn(hard, range(8))]
    assert [sample.rows for sample in drawn(hard, [7, 2], threads=2)] == [rows[7], rows[2]]
    assert drawn(hard, [7], seed=2)[0].rows != rows[7]


def test_the_gains_and_the_tree_each_spread_the_samples(hard, monkeypatch):
    numbers = range(4, 16)
    assert spread(drawn(hard, numbers, gain_noise=0)) > 0.01
    monkeypatch.setattr(draws, "_TREE_NOISE", 0)
    none, little, much = (spread(drawn(hard, numbers, gain_noise=noise)) for noise in (0, 0.2, 0.7))
    assert none == 0 < little < much - 0.05


def test_the_noise_is_gumbel_and_shrinks_for_larger_families():
    def scale(count):
        ln_factors = np.log(draws.noise_factors(0.7, count))
        assert np.median(ln_factors) == pytest.approx(0, abs=1e-4)
        return ln_factors.std() / (np.pi / np.sqrt(6))

    assert [scale(count) for count in (2, 5, 20, 10_000)] == pytest.approx([0.7, 0.7, 0.35, 0.7 * 0.18], rel=0.01)


def test_the_first_samples_are_refined_and_free_of_noise(hard, monkeypatch):
    def objective(sample):
        in_order = pywa.Alignment(hard.library.sequences, sample.occupied[hard.order])
        by_residue = hard.weights[hard.library.sequence_of]
        return by_residue @ (dense(hard.library) * (in_order.columns[:, None] == in_order.columns)) @ by_residue

    samples = drawn(hard, range(8))
    values = [objective(sample) for sample in samples]
    assert min(values[:4]) > max(values[4:])
    assert [sample.rows for sample in drawn(hard, range(4), gain_noise=5)] == [sample.rows for sample in samples[:4]]
    monkeypatch.setattr(draws, "_REFINEMENTS", 0)
    assert sum(map(objective, drawn(hard, range(4)))) < sum(values[:4])


def test_the_first_sample_starts_from_the_weighted_alignment_on_the_guide_tree(hard, monkeypatch):
    monkeypatch.setattr(draws, "_REFINEMENTS", 0)
    uneven = replace(hard, weights=np.random.default_rng(0).uniform(0.01, 1, len(hard.weights)) ** 3)
    merger = Merger(hard.library.weighted(uneven.weights))
    merger.align(upgma(hard.distances[np.ix_(hard.order, hard.order)]).children)
    expected = pywa.Alignment.from_columns(hard.library.sequences, merger.columns)
    found = pywa.score_accuracy(drawn(uneven, [0])[0], expected)
    assert found.sp == found.ppv == 1


@given(SEEDS, st.integers(0, 4))
def test_packing_keeps_the_order_and_the_fuller_columns(seed, most):
    occupied = np.random.default_rng(seed).random((6, 30)) < 0.3
    rows, columns = np.int32(np.nonzero(occupied[:, occupied.any(axis=0)]))
    packed = draws.packed_columns(columns, rows, most)
    assert np.all(np.diff(packed)[np.diff(rows) == 0] > 0) and np.bincount(packed).all()
    together = columns[:, None] == columns
    now_together = packed[:, None] == packed
    is_full = together.sum(axis=0) > most
    assert np.all(now_together >= together) and np.array_equal(now_together[is_full], together[is_full])
    assert packed.max() < columns.max() or most < 3


def test_many_sequences_are_surveyed_on_some_pairs_and_then_compared_in_all(monkeypatch):
    surveyed = []
    monkeypatch.setattr(
        evidence, "survey", lambda plain, pairs, *rest: surveyed.append(len(pairs)) or survey(plain, pairs, *rest)
    )
    found = gathered(protein_family(1, count=30, length=60).sequences)
    assert found.has_all_pairs and found.library.compared.sum() == 30 * 29
    assert surveyed[0] < 30 * 29 / 3


def test_a_refined_sample_is_made_once_however_often_it_is_asked_for(hard, monkeypatch):
    drawer = draws.Drawer(hard, RECIPES["protein"], seed=1)
    first, _ = drawer.alignments([0, 5], threads=1)
    monkeypatch.delattr(Merger, "realign")
    (again,) = drawer.alignments([0], threads=1)
    assert again.rows == first.rows


@pytest.mark.parametrize("method, drawn_by", [("posterior", "posterior"), ("auto", "mixed")])
def test_a_run_of_many_residues_draws_the_first_of_the_samples(method, drawn_by, monkeypatch):
    sequences = pywa.read_sequences(ROOT / "examples/globins.fasta")
    monkeypatch.setattr(sampler, "_MOST_SAMPLED_RESIDUES", 30 * len(sequences.letters))
    monkeypatch.setattr(auto, "posterior_quarters", lambda *_: 3)
    result = pywa.run(sequences, method=method, threads=1)
    assert result.drawn.sampled.draws.calibrated_as == drawn_by
    assert result.dag.sample_count == 30
    assert result.alignment.rows == pywa.run(sequences, method=method, samples=30, threads=1).alignment.rows
    assert pywa.run(sequences, method=method, samples=40, threads=1).dag.sample_count == 40
