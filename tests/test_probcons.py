from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pywa
from pywa.alphabet import PROTEIN
from pywa.pairs.engine import Matches
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.library import Library
from pywa.pairs.pairing import all_pairs
from pywa.pairs.posteriors import build_library
from pywa.progressive import merging as progressive
from pywa.trees.clustering import expected_accuracy_tree, neighbour_joining, sequence_weights, upgma
from tests.families import mean_sp, protein_family
from tests.helpers import GLOBINS, fasta
from tests.pairhmm_twins import best_chain_gain, family

SEEDS = st.integers(0, 10**6)


def library_of(seed, count=4, length=40):
    sequences = pywa.Sequences.from_dict(family(seed, count, length, rate=0.5))
    return build_library(HmmPairs(default_model(PROTEIN), sequences), all_pairs(sequences), 1)


def dense(library):
    starts, partners, values = library.matrix
    table = np.zeros((len(starts) - 1, len(starts) - 1))
    table[np.repeat(np.arange(len(table)), np.diff(starts)), partners] = values
    return table


@given(SEEDS, st.booleans())
def test_consistency_is_the_matrix_product(seed, drop_a_pair):
    library, weights = library_of(seed)[0], np.random.default_rng(seed).uniform(0.2, 2, 4)
    sequences, owner, table = library.sequences, library.sequence_of, dense(library)
    blocks = {(x, y): table[owner == x][:, owner == y] for x, y in list(combinations(range(4), 2))[drop_a_pair:]}
    listed = {
        pair: Matches(*np.int32(np.nonzero(block)), np.float32(block[block > 0])) for pair, block in blocks.items()
    }
    library = Library.of_pairs(sequences, listed.items())
    before, after = dense(library), dense(library.consistent(2, weights))
    with_self, linked = before + np.eye(len(before)), library.compared | np.eye(4, dtype=bool)
    expected = (with_self * weights[owner]) @ with_self / ((linked * weights) @ linked)[owner][:, owner]
    assert np.allclose(after[after > 0], expected[after > 0], rtol=1e-4, atol=0)
    assert np.all(after[(before > 0) & (expected > 0.0101)] > 0) and np.array_equal(after, after.T)


@given(SEEDS)
def test_each_refinement_is_the_best_join_so_the_objective_never_falls(seed):
    (library, accuracy), rng = library_of(seed, 5), np.random.default_rng(seed)
    library = library.reordered(rng.permutation(5)) if seed % 2 else library
    merger, table = progressive.Merger(library), dense(library)
    merger.align(expected_accuracy_tree(accuracy))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(progressive, "_ENTRIES_PER_THREAD", 50)
        for threads in (1, 3, 1):
            side, before = rng.random(5) < 0.5, library.support(merger.columns).sum()
            first = side[library.sequence_of]
            member = merger.columns[:, None] == np.arange(merger.columns.max() + 1)
            best = best_chain_gain(member[first].T @ table[first][:, ~first] @ member[~first])
            merger.realign(side, threads=threads)
            assert library.support(merger.columns).sum() > before - 1e-4
            together = merger.columns[first, None] == merger.columns[~first]
            assert table[first][:, ~first][together].sum() == pytest.approx(best, rel=1e-5)


@given(SEEDS, st.integers(2, 12))
def test_guide_trees(seed, count):
    points = np.random.default_rng(seed).random((count, 3))
    distances = np.linalg.norm(points - points[:, None], axis=2)
    clusters, tree = {leaf: [leaf] for leaf in range(count)}, upgma(distances)
    for node, children in enumerate(tree.children.tolist(), count):
        closest = min(
            combinations(clusters, 2), key=lambda two: distances[np.ix_(clusters[two[0]], clusters[two[1]])].mean()
        )
        assert set(children) == set(closest)
        clusters[node] = clusters.pop(children[0]) + clusters.pop(children[1])

    def path_lengths(joins):
        below = np.eye(2 * count - 1, count, dtype=bool)
        for node, (left, right) in enumerate(joins.children, count):
            below[node] = below[left] | below[right]
        return np.einsum("b,bij->ij", joins.lengths, below[:-1, None] ^ below[:-1, :, None])

    assert path_lengths(neighbour_joining(path_lengths(tree))) == pytest.approx(path_lengths(tree))
    assert sequence_weights(tree).mean() == pytest.approx(1)


@given(SEEDS)
def test_trust_weighs_each_way_through_a_third_sequence(seed):
    library, accuracy = library_of(seed)
    trust = accuracy.clip(0.05) ** 2
    by_residue = np.ix_(library.sequence_of, library.sequence_of)
    ways = dense(library) * trust[by_residue] + np.eye(len(library.sequence_of))
    expected = ways @ ways / (trust @ trust)[by_residue]
    after = dense(library.consistent(1, trust=trust))
    assert after.any() and np.allclose(after[after > 0], expected[after > 0], rtol=1e-4)


@given(SEEDS)
def test_a_join_weighs_each_pair_by_its_sequences(seed):
    library, _ = library_of(seed, 3)
    weights = np.random.default_rng(seed).uniform(0.05, 3, 3)
    merger = progressive.Merger(library.weighted(weights))
    merger.align(np.int32([[0, 1], [3, 2]]))
    by_residue = weights[library.sequence_of]
    first = library.sequence_of < 2
    table = (dense(library) * np.outer(by_residue, by_residue))[first][:, ~first]
    member = merger.columns[:, None] == np.arange(merger.columns.max() + 1)
    together = merger.columns[first, None] == merger.columns[~first]
    assert table[together].sum() == pytest.approx(best_chain_gain(member[first].T @ table @ member[~first]), rel=1e-5)


@given(SEEDS, st.integers(2, 9))
def test_the_product_linkage_is_that_of_the_paper(seed, count):
    table = np.random.default_rng(seed).random((count, count))
    table = (table + table.T) / 2
    similarity = {frozenset(pair): table[pair] for pair in combinations(range(count), 2)}
    for node, (left, right) in enumerate(expected_accuracy_tree(table).tolist(), count):
        assert max(similarity, key=similarity.get) == {left, right}
        level = similarity[frozenset((left, right))]
        for other in set().union(*similarity) - {left, right}:
            both = similarity[frozenset((left, other))] + similarity[frozenset((right, other))]
            similarity[frozenset((node, other))] = level * both / 2
        similarity = {pair: value for pair, value in similarity.items() if not pair & {left, right}}


def test_sequence_weights_share_each_branch_among_its_leaves():
    # ((a:1,b:1):4,c:5) gives a and b 1 + 4/2 each, and c 5.
    weights = sequence_weights(upgma(np.array([[0, 2, 10], [2, 0, 10], [10, 10, 0.0]])))
    assert weights == pytest.approx(np.array([3, 3, 5]) * 3 / 11, abs=1e-3)


@pytest.mark.parametrize("step", [{"consistency": 2}, {"refinements": 100}], ids=["consistency", "refinement"])
def test_each_step_finds_more_true_pairs_in_hard_families(step):
    families = [protein_family(seed) for seed in range(8)]

    def sp_with(**steps):
        steps = {"consistency": 0, "refinements": 0} | steps
        return mean_sp(lambda sequences: pywa.align_probcons(sequences, threads=1, **steps).alignment, families)

    assert sp_with(**step) > sp_with() + 0.01 > 0.88


def test_each_linkage_aligns_on_its_own_tree():
    sequences = pywa.Sequences.from_dict(protein_family(1, count=12, height=2).sequences)
    library, accuracy = build_library(HmmPairs(default_model(PROTEIN), sequences), all_pairs(sequences), 1)
    found = set()
    for linkage, tree in (("average", upgma(1 - accuracy).children), ("product", expected_accuracy_tree(accuracy))):
        merger = progressive.Merger(library)
        merger.align(tree)
        rows = pywa.align_probcons(sequences, consistency=0, refinements=0, linkage=linkage).alignment.rows
        assert rows == pywa.Alignment.from_columns(sequences, merger.columns).rows
        found.add(tuple(rows))
    assert len(found) == 2


def test_reliability_is_the_mean_posterior_before_consistency():
    library, _ = library_of(1)
    result = pywa.align_probcons(library.sequences)
    table = dense(library)
    for column, reliability in enumerate(result.reliability):
        pairs = [table[pair] for pair in combinations(np.flatnonzero(result.alignment.columns == column), 2)]
        assert reliability == pytest.approx(np.mean(pairs or [0]), abs=1e-6)


def test_every_option_reaches_the_aligner(cli, write):
    path = write(fasta(protein_family(2, count=12, height=2).sequences))
    choices = [
        [],
        ["-c", 0],
        ["-c", 1],
        ["-c", 0, "-ir", 0],
        ["-c", 0, "-ir", 0, "--linkage", "product"],
        ["-c", 0, "-ir", 20],
        ["-c", 0, "-ir", 20, "--seed", 2],
        ["--states", 3],
        ["-pre", 1],
        ["-pre", 1, "-e"],
        ["-pairs"],
        ["-viterbi"],
    ]
    outcomes = [cli("align-probcons", path, "--threads", 1, *words) for words in choices]
    assert len({outcome.out for outcome in outcomes}) == len(choices)
    assert not any("warning" in outcome.err for outcome in outcomes)


@pytest.mark.parametrize(
    ("others", "idle"),
    [
        ([], ["-e"]),
        (["-pre", 0, "-t", "saved.yaml"], ["-e"]),
        (["-p", "model.yaml"], ["--states", 3]),
        (["-pairs"], ["-c", 2]),
        (["-viterbi"], ["-ir", 0]),
        (["-pairs"], ["--linkage", "product"]),
        (["-pairs"], ["--seed", 2]),
        (["-ir", 0], ["--seed", 2]),
        (["--pairs-dir", "pairs"], ["-o", "out"]),
    ],
)
def test_an_option_without_effect_gets_a_warning(others, idle, cli, write):
    path = write(fasta(protein_family(1, count=4).sequences))
    pywa.write_model(default_model(PROTEIN), "model.yaml")
    without = cli("align-probcons", path, *others)
    given = cli("align-probcons", path, *others, *idle)
    assert "warning" not in without.err and f"warning: {idle[0]} has no effect" in given.err
    assert given.out == without.out


def test_saving_a_model_trains_it_unless_told_not_to(cli, write):
    path = write(fasta(family(1, 3, 40)))
    assert cli("align-probcons", path, "-t", "trained.yaml").err.count("training round") == 20
    assert "training round" not in cli("align-probcons", path, "-pre", 0, "-t", "untrained.yaml").err
    pywa.write_model(default_model(PROTEIN), "default.yaml")
    assert Path("untrained.yaml").read_text() == Path("default.yaml").read_text() != Path("trained.yaml").read_text()
    assert "training has no effect" in cli("align-probcons", write(">a\nMKWV\n"), "-pre", 2).err


def test_training_pairs_only_the_sequences_of_one_family():
    one, other = family(1, 3, 40), family(2, 1, 40)
    assert np.array_equal(pywa.train_model([other, one], rounds=2).gap_open, pywa.train_model([one], rounds=2).gap_open)


@pytest.mark.parametrize(
    "call",
    [
        lambda sequences: pywa.align_probcons(sequences, linkage="single"),
        lambda sequences: pywa.align_probcons(sequences, consistency=-1),
        lambda sequences: pywa.align_probcons(sequences, refinements=0.5),
        lambda sequences: pywa.align_probcons(sequences, model="model.yaml"),
        lambda sequences: pywa.train_model(sequences),
        lambda sequences: pywa.train_model([sequences], rounds=-1),
        lambda sequences: pywa.write_model(sequences, "-"),
    ],
)
def test_a_wrong_argument_gets_a_usage_error(call):
    with pytest.raises(pywa.UsageError):
        call({"a": "MKWV", "b": "MKV"})


def test_globins_agree_with_statalign_whatever_the_threads(cli):
    summary = pywa.minrisk(pywa.read_dag(GLOBINS)).alignment
    out = cli("align-probcons", GLOBINS, "-annot", "annot", "--threads", 1).out
    assert out == cli("align-probcons", GLOBINS, "-c", 2, "-ir", 100, "--threads", 3).out
    Path("out").write_text(out)
    alignment, reliability = pywa.read_alignment("out"), list(map(int, Path("annot").read_text().split()))
    assert pywa.score_accuracy(alignment, summary).sp > 0.85
    assert len(reliability) == alignment.width and 0 <= min(reliability) < 30 and 90 < max(reliability) <= 100
    assert pywa.score_accuracy(pywa.align_probcons(summary.sequences, linkage="product").alignment, summary).sp > 0.85
    assert cli("align-probcons", GLOBINS, "-clustalw").out.startswith("CLUSTAL")


def test_training_saves_a_model_that_gives_the_same_alignment(cli, write):
    path = write(fasta(family(1, 4, 80, "ACGU")))
    trained = cli("align-probcons", path, "--alphabet", "rna", "-pre", 3, "-e", "-t", "model.yaml")
    assert trained.err.count("training round") == 3
    assert cli("align-probcons", path, "-p", "model.yaml").out == trained.out
    assert "the model is for rna" in cli("align-probcons", GLOBINS, "-p", "model.yaml", status=1).err


@pytest.mark.parametrize("flag", ["-pairs", "-viterbi"])
def test_all_pairs(flag, cli, write):
    path = write(">a\nMKWVCHEAGWHE\n>b/1\nMKWVCHGWHE\n>c\nMKWVCHEAGWHE\n")
    out = cli("align-probcons", path, flag).out
    assert out.count(">") == 6 and out.startswith(">a\nMKWVCHEAGWHE\n>b/1\nMKWVCH--GWHE\n")
    cli("align-probcons", path, flag, "--pairs-dir", "pairs")
    assert sorted(file.name for file in Path("pairs").iterdir()) == ["a-b%2F1.fasta", "a-c.fasta", "b%2F1-c.fasta"]


def test_a_job_that_cannot_fit_is_refused_before_it_starts(cli, write, monkeypatch):
    monkeypatch.setenv("PYWA_MAX_MEMORY", "4G")
    path = write(fasta({f"s{number}": "MKWVCHEAGW" * 40 for number in range(2000)}))
    assert "needs about" in cli("align-probcons", path, status=1).err
