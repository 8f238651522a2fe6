"""The kernels that find frames, against plain recursions."""

import functools
import random
from itertools import pairwise

import numpy as np
import pytest

from pywa.coding import comparison, shared_kmers
from pywa.coding.comparison import FramedGene, compare, query_of, scoring_of, voted
from pywa.coding.genes import Gene, most_gainful
from tests.test_frames import edited, genes


def best_local_score(gene, codons):
    scoring = scoring_of(gene)
    query = query_of(gene)

    @functools.cache
    def best(used, column):
        scores = [query.before[used] + scoring.corner * (used == column == 0)]
        for length in range(1, min(used, 3) + 1):
            unit = gene.units[length - 1, used - length]
            if column:
                scores.append(best(used - length, column - 1) + scoring.matched[unit, codons[column - 1]])
            if length < 3:
                scores.append(best(used - length, column) + scoring.unmatched[unit])
        for count in range(1, column + 1):
            scores.append(best(used, column - count) - scoring.gap_open - count * scoring.gap_extend)
        for count in range(1, used // 3 + 1):
            stops = scoring.unmatched[gene.codons[used - 3 * count : used : 3]].sum()
            scores.append(best(used - 3 * count, column) + stops - scoring.gap_open - count * scoring.gap_extend)
        return max(scores)

    return max(
        best(used, column) + query.after[used] + scoring.corner * (used == len(gene) and column == len(codons))
        for used in range(len(gene) + 1)
        for column in range(len(codons) + 1)
    )


def model_of(letters):
    gene = Gene.of(letters, 1)
    return FramedGene(gene, gene.in_frame(0))


@pytest.mark.parametrize("seed", range(12))
def test_the_alignment_to_codons_is_the_best(seed):
    rng = random.Random(seed)
    own, other = genes(seed, 2, 24).values()
    change = [-7, -6, -2, -1, "A", "CN", "GGTTAA", "CCCGGGA"][seed % 8]
    gene = Gene.of(edited(own, {rng.randint(27, 36): change})[seed % 3 :], 1)
    model = model_of(other)
    assert compare(gene, model).score == pytest.approx(best_local_score(gene, model.gene.codons[::3]), abs=1e-3)


def test_a_long_gene_is_aligned_in_a_band_with_the_same_result(monkeypatch):
    own, other = genes(1, 2, 900).values()
    gene = Gene.of(edited(own, {300: -1, 900: -300, 1800: "AC" + "GCA" * 60}), 1)
    model = model_of(other)
    banded = compare(gene, model)
    assert shared_kmers.band_of(gene, *model).offsets[-1] < len(gene) * 900 / 5
    monkeypatch.setattr(shared_kmers, "_WHOLE_TABLE_CELLS", 1 << 30)
    whole = compare(gene, model)
    assert banded.score == whole.score and np.array_equal(banded.votes, whole.votes)
    assert gene.faults(voted([banded])) == 2
    monkeypatch.setattr(comparison, "_MOST_CELLS", 1000)
    assert not compare(gene, model).is_related


def all_readings(count, starts):
    if starts[-1] >= count - 3:
        yield starts
    for start in range(starts[-1] + 3, min(starts[-1] + 6, count)):
        yield from all_readings(count, [*starts, start])


@pytest.mark.parametrize("count", range(1, 20))
def test_the_codons_with_the_most_gain_are_found(count):
    gains = np.random.default_rng(count).normal(size=count)

    def total(starts):
        shifts = sum(after - before > 3 for before, after in pairwise(starts))
        return gains[starts].sum() - 0.7 * shifts - 0.3 * (starts[0] > 0) - 0.3 * (starts[-1] < count - 1)

    readings = [reading for first in range(min(3, count)) for reading in all_readings(count, [first])]
    assert most_gainful(gains, 0.7, 0.3).tolist() == max(readings, key=total)
