import math
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pywa
from pywa.dag.pooling import pool_and_compare
from pywa.samples import as_samples
from tests.dag_twins import Enumerated, coded, residues, spelled, statements
from tests.helpers import DATA, GLOBINS, random_alignment, random_ensemble, small_ensembles

LOSSES = ["c", "c+", "sp", "ama", "map"]


@given(small_ensembles(), st.booleans())
def test_counts_and_posteriors_match_enumeration(samples, pairs):
    dag, twin = pywa.build_dag(samples, pairs=True), Enumerated(samples)
    paths = twin.paths(pairs)
    assert dag.column_count == len(twin.counts)
    assert pywa.count_paths(dag, pairs=pairs) == len(paths)
    everything = twin.paths()
    found = np.exp(pywa.ln_posteriors(dag, [spelled(path, samples[0]) for path in everything], pairs=pairs))
    assert found == pytest.approx([twin.posterior(path, pairs) for path in everything])
    assert found.sum() == pytest.approx(1)


@given(
    small_ensembles(), st.sampled_from(LOSSES), st.sampled_from([0, 0.3, 1]), st.booleans(), st.sampled_from([0, 1e9])
)
def test_summary_is_the_best_path(monkeypatch, samples, loss, g, pairs, pair_cost):
    monkeypatch.setattr("pywa.dag.marginals._PAIR_COST", pair_cost)
    twin = Enumerated(samples)
    summary = pywa.minrisk(pywa.build_dag(samples, pairs=True), loss, g, pairs=pairs)
    gains = {
        path: math.log(twin.posterior(path, pairs)) if loss == "map" else twin.gain(path, loss, g)
        for path in twin.paths(pairs)
    }
    assert summary.gain == pytest.approx(max(gains.values()))
    assert gains[coded(summary.alignment.to_dict())] == pytest.approx(summary.gain)


@given(small_ensembles(length=6), st.randoms(use_true_random=False))
def test_column_table_of_any_alignment(samples, rng):
    other = random_alignment(
        {name: row.replace("-", "") for name, row in samples[0].items()}, random.Random(rng.random())
    )
    twin, dag = Enumerated(samples), pywa.build_dag(samples)
    table = pywa.column_table(dag, other)
    for index, column in enumerate(coded(other)):
        support = [twin.marginal(pair, "sp") for pair in statements(column, "sp")]
        assert table.p_c[index] == pytest.approx(twin.marginal(column, "c"))
        assert table.p_cplus[index] == table.confidence[index] == pytest.approx(twin.marginal(residues(column), "c+"))
        assert table.pair_support[index] == pytest.approx(np.mean(support) if support else table.p_cplus[index])
    assert np.isneginf(pywa.ln_posteriors(dag, [other])[0]) == (coded(other) not in twin.paths())


@pytest.mark.parametrize("pairs", [False, True])
def test_draws_follow_the_posterior(pairs):
    samples, count = random_ensemble(5, samples=8, length=3, shortest=3), 20_000
    twin = Enumerated(samples)
    draws = pywa.sample_dag(pywa.build_dag(samples, pairs=True), count, pairs=pairs)
    seen = Counter(coded(draw.to_dict()) for draw in draws)
    assert set(seen) == set(twin.paths(pairs))
    for path, times in seen.items():
        expected = count * twin.posterior(path, pairs)
        assert abs(times - expected) < 4.5 * math.sqrt(expected)


def stored(dag, folder):
    pywa.write_dag(dag, folder / "x.dag")
    return (folder / "x.dag").read_bytes()


@pytest.mark.parametrize("rows", [2, 5, 63, 64, 65, 130])
@pytest.mark.parametrize("seed", range(3))
def test_order_sharding_and_threads_change_nothing(rows, seed, tmp_path):
    samples = random_ensemble(seed, rows, 6, 40, density=1 - 0.6 / rows, shortest=6)
    rng = random.Random(seed)
    shuffled = rng.sample(samples, len(samples))
    names = rng.sample(list(samples[0]), rows)
    reordered = [{name: sample[name] for name in names} for sample in shuffled]
    dag = pywa.build_dag(samples, pairs=True)
    shards = [shuffled[:7], reordered[7:8], reordered[8:]]
    merged = pywa.merge_dags(pywa.build_dag(shard, pairs=True) for shard in shards)
    assert dag.column_count == len(Enumerated(samples).counts)
    assert stored(merged, tmp_path) == stored(dag, tmp_path)
    other = pywa.build_dag(reordered)
    for loss in LOSSES:
        first, second = pywa.minrisk(dag, loss, threads=1), pywa.minrisk(other, loss, threads=3)
        assert first.alignment.to_dict() == second.alignment.to_dict()
        assert list(first.columns.rows()) == list(second.columns.rows())
    assert [a.to_dict() for a in pywa.sample_dag(dag, 5)] == [a.to_dict() for a in pywa.sample_dag(other, 5)]


def test_weights_count_as_repeats():
    first, second, third = random_ensemble(3, samples=3)
    weighted = pywa.build_dag([first, second, third], weights=[0.5, 1.5, 1], pairs=True)
    repeated = pywa.build_dag([first, *3 * [second], *2 * [third]], pairs=True)
    for pairs in (False, True):
        expected = pywa.ln_posteriors(repeated, [first, second], pairs=pairs)
        assert pywa.ln_posteriors(weighted, [first, second], pairs=pairs) == pytest.approx(expected)
    assert pywa.minrisk(weighted).gain == pytest.approx(pywa.minrisk(repeated).gain)
    for weights in ([1], [1, 1, 1], [1, 0], [1, math.nan]):
        with pytest.raises(pywa.InputError, match="weight"):
            pywa.build_dag([first, second], weights=weights)


def test_100000_columns(cli, write):
    blocks = 33_334
    one, two = f">a\n{'AC-' * blocks}\n>b\n{'A-G' * blocks}\n", f">a\n{'A-C' * blocks}\n>b\n{'AG-' * blocks}\n"
    path = write(one + two + one + one + two)
    assert cli("minrisk", path, "--loss", "c").out == one
    (row,) = cli("count-paths", path).rows
    assert float(row["ln_paths"]) == pytest.approx(blocks * math.log(2))
    assert len(row["paths"]) == int(blocks * math.log10(2)) + 1
    assert int(row["paths"][-12:]) == pow(2, blocks, 10**12)


@pytest.mark.parametrize(
    "path, columns, paths, ln_paths_pairs, gains",
    [
        (GLOBINS, 1825, 2447063295971778332352, 33.375039, [120.798, -41.202, 123.415, -38.775]),
        (
            DATA / "globins5.baliphy.fastas.gz",
            1664,
            439895033487286336008,
            33.782727,
            [109.741935, -72.032258, 130, -55.322581],
        ),
        (DATA / "globins10.muscle5.efa.gz", 346, 1123200, 13.064192, [151.1875, -21.8125, 158.75, -14.25]),
    ],
)
def test_real_sampler_output(path, columns, paths, ln_paths_pairs, gains):
    dag = pywa.read_dag(path, pairs=True)
    assert (dag.column_count, pywa.count_paths(dag)) == (columns, paths)
    assert math.log(pywa.count_paths(dag, pairs=True)) == pytest.approx(ln_paths_pairs)
    assert [pywa.minrisk(dag, loss, g).gain for loss in ("c", "c+") for g in (0, 1)] == pytest.approx(gains)


def test_biopython_alignments_go_in_and_out():
    from Bio import Align

    rows = {"a first": "AC-T", "b": "ACGT"}
    older = pywa.Alignment.from_dict(rows).to_biopython()
    newer = older.alignment
    assert isinstance(older, Align.MultipleSeqAlignment) and isinstance(newer, Align.Alignment)
    assert pywa.minrisk(pywa.build_dag([older, newer])).alignment.to_dict() == rows


@pytest.mark.parametrize("count, threshold", [(2, 0.6), (50, 0.4), (1000, 0.3)])
def test_the_limit_on_disagreement_follows_the_number_of_samples(count, threshold):
    chain = as_samples(random_ensemble(1, samples=1) * count)
    _, convergence = pool_and_compare([chain, chain], pairs=False)
    assert convergence.threshold == pytest.approx(threshold)
