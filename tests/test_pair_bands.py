"""Bands around known matches: the kernel against its definition, and that they change no posterior that matters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pywa.alphabet import PROTEIN, RNA
from pywa.pairs import bands, engine
from pywa.pairs.neural import network
from pywa.samplers.posterior import evidence
from tests.families import protein_family, rna_family
from tests.test_posterior_sampler import gathered


@given(st.lists(st.tuples(st.integers(0, 29), st.integers(0, 39))), st.integers(0, 5))
def test_a_band_encloses_the_cells_and_the_ways_between_them(cells, slack):
    rows, columns = np.array(sorted(cells), np.int32).reshape(-1, 2).T.copy()
    band = bands.band_around(rows, columns, 30, 40, slack)

    def neighbours(row):
        return columns[rows < row].max(initial=0), columns[rows >= row].min(initial=40)

    assert band.first.tolist() == [max(min(neighbours(row - slack)) - slack, 0) for row in range(31)]
    assert band.last.tolist() == [min(max(neighbours(row + slack + 1)) + slack, 40) for row in range(31)]
    assert (band.first[0], band.last[-1]) == (0, 40)
    assert (band.first[1:] <= band.last[:-1]).all()


def entries(library):
    matrix = library.matrix
    rows = np.repeat(np.arange(len(matrix.starts) - 1), np.diff(matrix.starts))
    return dict(zip(zip(rows.tolist(), matrix.partners.tolist(), strict=True), matrix.values.tolist(), strict=True))


@pytest.mark.parametrize("alphabet", [PROTEIN, RNA])
@pytest.mark.parametrize("most_surveyed_whole", [2, 20])
def test_the_second_pass_is_banded_and_finds_the_same(alphabet, most_surveyed_whole, monkeypatch):
    if alphabet is RNA:
        sequences = {
            name: "".join(rna_family(seed, height=0.2).sequences[name] for seed in range(3))
            for name in "s0 s1 s2 s3".split()
        }
    else:
        sequences = protein_family(1, count=5, length=300, height=0.6).sequences
    shares = []
    posterior = engine.posterior

    def noting_the_band(problem):
        if problem.has_features:
            shares.append((problem.band.last - problem.band.first).mean() / problem.y_length if problem.band else 1)
        return posterior(problem)

    monkeypatch.setattr(engine, "posterior", noting_the_band)
    monkeypatch.setattr(evidence, "_MOST_SURVEYED_WHOLE", most_surveyed_whole)
    banded = entries(gathered(sequences, alphabet).library)
    assert max(shares) < 0.4
    for module in (bands, network):
        monkeypatch.setattr(module, "LEAST_BANDED", 10_000)
    whole = entries(gathered(sequences, alphabet).library)
    assert shares[-1] == 1
    assert sum(abs(value - banded.get(pair, 0)) for pair, value in whole.items()) < 0.005 * sum(whole.values())


def test_two_sequences_are_compared_in_full(monkeypatch):
    given = []
    posterior = engine.posterior
    monkeypatch.setattr(engine, "posterior", lambda problem: given.append(problem.band) or posterior(problem))
    gathered(protein_family(1, count=2, length=300, height=0.6).sequences, PROTEIN)
    assert given and not any(given)
