import re
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pywa
from pywa.alphabet import DNA, PROTEIN, RNA
from pywa.pairs import engine, log_kernels
from pywa.pairs.chains import best_chain
from pywa.pairs.distances import aligned_distances, kmer_distances, pair_distances
from pywa.pairs.hmm.model import default_model
from pywa.pairs.hmm.training import maximized, tally_pair, total
from pywa.pairs.pairing import encoded
from tests.helpers import AMINO_ACIDS, DATA, ROOT
from tests.pairhmm_twins import best_chain_gain, dense, family, ln_posteriors, mutated

MODELS = st.builds(default_model, st.sampled_from([PROTEIN, DNA, RNA]), st.sampled_from([3, 5]))
SEEDS = st.integers(0, 10**6)


def related(model, seed, longest=45):
    """With ambiguity codes."""
    rng = np.random.default_rng(seed)
    x = rng.integers(model.alphabet.unknown + 1, size=rng.integers(1, longest)).astype(np.uint8)
    return x, np.append(mutated(x, rng, len(model.alphabet.states)), np.uint8(0))


def problem_of(model, x, y, band=None):
    return model.prepare(x).against(model.prepare(y), band)


def assert_matches_twin(model, x, y):
    ln_total, expected = ln_posteriors(model, x, y)
    found, expected = engine.posterior(problem_of(model, x, y), cutoff=1e-6), np.exp(expected)
    assert np.abs(dense(found.matches, x, y) - expected).max() < 1e-4
    assert found.x_gapped == pytest.approx(1 - expected.sum(axis=1), abs=1e-4)
    assert found.y_gapped == pytest.approx(1 - expected.sum(axis=0), abs=1e-4)
    assert found.ln_total + model.ln_path_factor == pytest.approx(ln_total, abs=1e-3)


@given(MODELS, SEEDS, st.sampled_from([3, 45]), st.sampled_from([40, 1 << 22]), st.booleans())
def test_posteriors_match_the_twin_with_checkpoints_and_in_logarithms(model, seed, longest, block, in_logarithms):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "BLOCK_CELLS", block)
        patch.setattr(engine, "_SAFE_RANGE", -np.inf if in_logarithms else 560)
        assert_matches_twin(model, *related(model, seed, longest))


@pytest.mark.parametrize("states", [3, 5])
@pytest.mark.parametrize("case", ["leading", "trailing", "both", "repeats", "swapped", "unrelated", "one letter"])
def test_hard_pairs(case, states):
    rng = np.random.default_rng(0)
    core, other, junk = (rng.integers(20, size=size).astype(np.uint8) for size in (400, 400, 2000))
    x, y = {
        "leading": ([core[:60]], [junk, core[:60]]),
        "trailing": ([core[:60], junk], [core[:60]]),
        "both": ([junk, core[:80]], [core[:80], junk[::-1]]),
        "repeats": (5 * [core[:90]], 8 * [core[:90]]),
        "swapped": ([core, other], [other, core]),
        "unrelated": ([core], [other]),
        "one letter": ([core[:1]], [junk]),
    }[case]
    assert_matches_twin(default_model(PROTEIN, states), np.concatenate(x), np.concatenate(y))


@pytest.mark.parametrize("lengths", [(0, 0), (0, 1), (1, 0), (0, 30), (30, 0)])
def test_an_empty_sequence_leaves_the_other_unaligned(lengths):
    problem = problem_of(default_model(PROTEIN), *(np.zeros(length, np.uint8) for length in lengths))
    found = engine.posterior(problem)
    assert [*found.x_gapped, *found.y_gapped] == [1] * sum(lengths) and not len(found.matches.rows)
    assert list(engine.viterbi(problem)) == list(engine.sample(problem, 1, 0)[0]) == [-1] * lengths[0]


@pytest.mark.parametrize("block", [500, 1 << 22])
def test_a_band_that_holds_the_posterior_changes_nothing(block, monkeypatch):
    monkeypatch.setattr(engine, "BLOCK_CELLS", block)
    model, rng = default_model(PROTEIN), np.random.default_rng(1)
    x = rng.integers(20, size=400).astype(np.uint8)
    y = mutated(x, rng, 20, 0.2)
    centre = np.linspace(0, len(y), len(x) + 1).astype(int)
    band = engine.Band((centre - 40).clip(0), (centre + 40).clip(max=len(y)))
    whole, banded = (engine.posterior(problem_of(model, x, y, one)) for one in (None, band))
    assert np.abs(dense(whole.matches, x, y) - dense(banded.matches, x, y)).max() < 1e-5
    assert np.array_equal(engine.viterbi(problem_of(model, x, y, band)), engine.viterbi(problem_of(model, x, y)))


def general_problem(seed, longest=20):
    """Every weight random, with features and with switches between the long gaps."""
    rng, model = np.random.default_rng(seed), default_model(PROTEIN)
    x, y = related(model, seed, longest)
    weights = problem_of(model, x, y).weights
    return engine.Problem(
        weights._replace(
            x_gaps=(weights.x_gaps > 0) * rng.uniform(0.1, 0.9, weights.x_gaps.shape),
            y_gaps=(weights.y_gaps > 0) * rng.uniform(0.1, 0.9, weights.y_gaps.shape),
            switch=0.7,
            x_features=rng.normal(size=(len(x) + 1, 4)).astype(np.float32),
            y_scores=rng.normal(size=(4, weights.y_scores.shape[1])).astype(np.float32),
        ),
        len(y),
    )


@given(SEEDS, st.sampled_from([100, 1 << 22]), st.booleans(), st.booleans())
def test_features_weigh_as_a_table_of_their_products_does(seed, block, has_band, in_logarithms):
    problem = general_problem(seed, longest=90)
    if has_band:
        centre = np.linspace(0, problem.y_length, problem.x_length + 1).astype(int)
        problem = problem._replace(band=engine.Band((centre - 9).clip(0), (centre + 9).clip(max=problem.y_length)))
    weights = problem.weights._replace(x_features=problem.weights.x_features / 2)
    by_table = weights._replace(
        x_codes=np.arange(problem.x_length + 1, dtype=np.uint8),
        x_features=np.empty((0, 0), np.float32),
        y_scores=np.exp(weights.x_features @ weights.y_scores),
    )
    kernels = log_kernels if in_logarithms else engine.scaled_kernels
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "BLOCK_CELLS", block)
        found, expected = (
            engine._forward_backward(problem._replace(weights=one), kernels, 0.01, False) for one in (weights, by_table)
        )
    assert found.ln_total == pytest.approx(expected.ln_total, abs=1e-3)
    assert found.y_gapped == pytest.approx(expected.y_gapped, abs=1e-3)


@given(SEEDS, st.booleans())
def test_expected_counts_are_the_gradient(seed, in_logarithms):
    problem, rng = general_problem(seed), np.random.default_rng(seed)
    weights = problem.weights
    found = engine._forward_backward(problem, log_kernels if in_logarithms else engine.scaled_kernels, 0.01, True)
    by_features = found.counts.matches[:, : problem.y_length + 1] @ weights.y_scores.T[: problem.y_length + 1]
    for field, count in (
        ("x_gaps", found.counts.x_gaps),
        ("y_gaps", found.counts.y_gaps),
        ("switch", found.counts.switches),
    ):
        direction = rng.normal(size=np.shape(count))
        moved = problem._replace(
            weights=weights._replace(**{field: getattr(weights, field) * np.exp(1e-5 * direction)})
        )
        slope = (engine.posterior(moved).ln_total - engine.posterior(problem).ln_total) / 1e-5
        assert slope == pytest.approx(np.sum(count * direction), abs=2e-3)
    direction = rng.normal(size=weights.x_features.shape).astype(np.float32)
    ends = [
        problem._replace(weights=weights._replace(x_features=weights.x_features + step * direction))
        for step in (0.01, -0.01)
    ]
    slope = (engine.posterior(ends[0]).ln_total - engine.posterior(ends[1]).ln_total) / 0.02
    assert slope == pytest.approx(np.sum(by_features * direction), abs=0.02)


@given(MODELS, SEEDS, st.sampled_from([40, 1 << 22]))
def test_viterbi_and_maximum_expected_accuracy_are_optimal(model, seed, block):
    x, y = related(model, seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "BLOCK_CELLS", block)
        partners = engine.viterbi(problem_of(model, x, y))
    on_a_best_path = ln_posteriors(model, x, y, np.maximum)[1] > -1e-4
    assert on_a_best_path[partners >= 0, partners[partners >= 0]].all()
    assert on_a_best_path.sum() != on_a_best_path.any(axis=1).sum() or (partners >= 0).sum() >= on_a_best_path.sum() - 2
    matches = engine.posterior(problem_of(model, x, y)).matches
    gain, partners = best_chain(matches, len(x), len(y))
    assert gain == pytest.approx(best_chain_gain(dense(matches, x, y)))
    assert gain == pytest.approx(dense(matches, x, y)[partners >= 0, partners[partners >= 0]].sum())


@pytest.mark.parametrize("block", [40, 1 << 22])
@pytest.mark.parametrize("seed", range(3))
def test_draws_follow_the_posterior(seed, block, monkeypatch):
    monkeypatch.setattr(engine, "BLOCK_CELLS", block)
    problem = general_problem(seed)
    expected = dense(engine.posterior(problem, 1e-9).matches, range(problem.x_length), range(problem.y_length))
    draws = engine.sample(problem, 20_000, seed)
    assert np.abs((draws[:, :, None] == np.arange(problem.y_length)).mean(axis=0) - expected).max() < 0.015


@given(MODELS, SEEDS, st.booleans())
def test_em_never_lowers_the_likelihood(model, seed, emissions):
    pairs, values = [related(model, seed + number) for number in range(3)], []
    for _ in range(6):
        tally = total(tally_pair(model, x, y) for x, y in pairs)
        model = maximized(model, tally, emissions)
        values.append(tally.ln_likelihood)
    assert np.all(np.diff(values) > -1e-4) and values[-1] > values[0]


@pytest.mark.parametrize(("lower", "higher"), [("pairs", "progressive|aligners"), ("progressive", "aligners")])
def test_imports_point_one_way(lower, higher):
    files = list((ROOT / "pywa" / lower).rglob("*.py"))
    upward = re.compile(rf"^\s*(from|import) pywa\.({higher}|samplers)\b", re.MULTILINE)
    assert files and not [path.name for path in files if upward.search(path.read_text())]


def test_pair_distances_count_the_expected_identical_pairs():
    sequences = pywa.Sequences.from_dict(family(1, 3, 30))
    codes = encoded(sequences, PROTEIN)
    distances = pair_distances(sequences, PROTEIN, 1)
    for x, y in permutations(range(3), 2):
        posteriors = np.exp(ln_posteriors(default_model(PROTEIN), codes[x], codes[y])[1])
        identical = posteriors[(codes[x][:, None] == codes[y]) & (posteriors > engine.CUTOFF)].sum()
        assert distances[x, y] == pytest.approx(1 - identical / min(len(codes[x]), len(codes[y])), abs=1e-4)


def test_aligned_distances_skip_gaps_and_start_from_the_prior():
    letters = np.uint8([[0, 1, 2, 3, 4], [0, 1, 0, 4, 4], [4, 4, 4, 4, 0]])
    assert aligned_distances(letters, 4) == pytest.approx(np.array([[0, 1 / 3, 1], [1 / 3, 0, 1], [1, 1, 0]]))
    assert aligned_distances(letters, 4, prior=2)[0, 1] == pytest.approx(3 / 5)


@pytest.mark.parametrize(("alphabet", "letters"), [(PROTEIN, AMINO_ACIDS), (DNA, "ACGT")])
def test_kmer_distances_discount_the_kmers_shared_by_chance(alphabet, letters):
    near = family(1, 2, 3000, letters, rate=0.02)
    sequences = pywa.Sequences.from_dict(near | {"stranger": family(2, 1, 3000, letters)["s0"]})
    _, to_relative, to_stranger = kmer_distances(sequences, alphabet)[0]
    assert 0 < to_relative < 0.4 and to_stranger > (0.7 if alphabet.is_protein else 0.95)


def test_parameter_files(tmp_path, write):
    model = pywa.read_model(DATA / "formats" / "v1.pair-hmm.yaml")
    assert (model.alphabet.name, list(model.gap_extend), model.match[0, 0]) == ("dna", [0.4, 0.9], 0.175)
    pywa.write_model(model, tmp_path / "again")
    assert (tmp_path / "again").read_text() == (DATA / "formats" / "v1.pair-hmm.yaml").read_text()
    for old, new in (
        ("0.9]", "1.5]"),
        ("gap_open", "open"),
        ("dna", "klingon"),
        ("0.175", "0.9"),
        ("version: 1", "version: 2"),
    ):
        with pytest.raises(pywa.InputError):
            pywa.read_model(write((tmp_path / "again").read_text().replace(old, new)))
