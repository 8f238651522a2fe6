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
from pywa.progressive.clustering import expected_accuracy_tree, neighbour_joining, sequence_weights, upgma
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
    assert after[after > 0] == pytest.approx(expected[after > 0], rel=1e-4)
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
    trained = cli("align-probcons", path, "-pre", 3, "-e", "-t", "model.yaml")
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
