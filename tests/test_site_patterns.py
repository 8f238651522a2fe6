"""Site patterns, and the distance tree that a search starts from."""

from collections import Counter

import numpy as np
import pytest

from pywa.phylo.distance_tree import distance_tree, jukes_cantor, pattern_distances
from pywa.phylo.patterns import SitePatterns, distinct_columns


@pytest.mark.parametrize("leaves, width", [(1, 5), (2, 30), (4, 200), (5, 0)])
def test_equal_columns_become_one_pattern_with_their_summed_weight(leaves, width):
    random = np.random.default_rng(width)
    codes = random.integers(2, size=(leaves, width), dtype=np.uint8)
    weights = random.exponential(size=width)
    expected = Counter()
    for column, weight in zip(codes.T.tolist(), weights, strict=True):
        expected[(*column, *[9] * (3 - leaves))] += weight
    patterns = SitePatterns.of(codes, weights, unknown=9)
    assert list(map(tuple, patterns.codes.T.tolist())) == sorted(expected)
    assert patterns.weights == pytest.approx([expected[column] for column in sorted(expected)])
    distinct, pattern_of_column = distinct_columns(codes)
    assert np.array_equal(distinct[:, pattern_of_column], codes)


def test_thinning_keeps_the_heavy_patterns_and_the_total_weight():
    weights = np.append([3, 0.3], np.full(200, 0.01))
    thinned = SitePatterns(np.tile(np.arange(202, dtype=np.uint8), (3, 1)), weights).thinned()
    assert thinned.codes[0, :2].tolist() == [0, 1]
    assert thinned.weights.tolist() == [3, 0.3, *8 * [0.25]]


@pytest.mark.parametrize("states", [4, 20, 64])
def test_the_jukes_cantor_correction_inverts_the_model_and_is_finite_at_saturation(states):
    times = np.array([0, 0.1, 1, 2])
    saturation = 1 - 1 / states
    assert jukes_cantor(saturation * (1 - np.exp(-times / saturation)), states) == pytest.approx(times)
    assert 2.5 < jukes_cantor(np.ones(1), states)[0] < 4


def test_distances_count_weights_and_give_rows_that_do_not_overlap_the_mean():
    codes = np.array([[0, 0, 0, 0], [0, 1, 9, 9], [9, 9, 0, 1]], np.uint8)
    distances = pattern_distances(SitePatterns(codes, np.array([9000.0, 1000, 7000, 3000])), states=4)
    expected = jukes_cantor(np.array([0.1, 0.3, 0.2]), states=4)
    assert distances[np.triu_indices(3, 1)] == pytest.approx(expected, rel=1e-3)


def test_neighbour_joining_recovers_unequal_rates_and_upgma_takes_over_when_asked():
    # The tree ((a:0.1,b:0.6):0.1,(c:0.1,d:0.6)), whose two closest leaves are not neighbours.
    distances = np.array([[0, 0.7, 0.3, 0.8], [0.7, 0, 0.8, 1.3], [0.3, 0.8, 0, 0.7], [0.8, 1.3, 0.7, 0]])
    tree = distance_tree(distances, upgma_above=4).named("abcd")
    assert tree.newick() == "(a:0.1,b:0.6,(c:0.1,d:0.6):0.1);"
    assert distance_tree(distances, upgma_above=3).named("abcd").newick(lengths=False) == "(a,(b,d),c);"
