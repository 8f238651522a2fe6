"""What FSA's pair model learns, step by step."""

import numpy as np
import pytest

import pywa
from pywa.aligners.fsa import posteriors
from pywa.aligners.fsa.posteriors import LearningPairs, PairOptions, pair_posteriors
from pywa.alphabet import DNA, PROTEIN
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.pairing import all_pairs
from tests.families import dna_family, evolved_family, protein_family


def found_in(sequences, alphabet, **options):
    sequences = pywa.Sequences.from_dict(sequences)
    pairs = all_pairs(sequences)
    return dict(pair_posteriors(sequences, alphabet, pairs, slice(None), PairOptions(**options), None, 1))


def mass_on_true_pairs(family, found):
    columns = [np.flatnonzero(row) for row in family.truth.occupied]
    return sum(one.values[columns[x][one.rows] == columns[y][one.columns]].sum() for (x, y), one in found.items())


@pytest.mark.parametrize(("alphabet", "make", "power"), [(PROTEIN, protein_family, 1.1), (DNA, dna_family, 1.3)])
def test_without_learning_the_posteriors_are_the_plain_ones_tempered(alphabet, make, power):
    sequences = make(1, count=2).sequences
    plain = HmmPairs(default_model(alphabet), pywa.Sequences.from_dict(sequences)).matches(0, 1, None)
    tempered = plain.values**power
    assert found_in(sequences, alphabet, learn=False)[0, 1].values == pytest.approx(tempered[tempered > 0.01])


def test_a_pair_without_indels_learns_that_gaps_are_rare():
    family = dna_family(1, count=2, length=600, height=0.8, indel_rate=0)
    sequences = pywa.Sequences.from_dict(family.sequences)
    fixed, learnt = (
        mass_on_true_pairs(family, {(0, 1): LearningPairs(default_model(DNA), sequences, learn).matches(0, 1, None)})
        for learn in (False, True)
    )
    assert 600 - learnt < (600 - fixed) / 4


def test_common_letters_do_not_pass_for_homology():
    random = np.random.default_rng(1)
    strangers = {name: "".join(random.choice(list("KKKKEEEEQQAL"), 55)) for name in "abcdefgh"}
    # Too short for EM, so the composition is all that is learnt.
    fixed, learnt = (
        sum(one.values.sum() for one in found_in(strangers, PROTEIN, learn=learn).values()) for learn in (False, True)
    )
    assert learnt < 0.95 * fixed


def test_proteins_learn_their_substitutions_from_all_pairs(monkeypatch):
    unlike_blosum = ("WDGI", "CKPF", "YENV", "LRSH", "AMQT")
    family = evolved_family(1, unlike_blosum, count=10, length=120, height=1.5, indel_rate=0.03)
    pooled = mass_on_true_pairs(family, found_in(family.sequences, PROTEIN))
    monkeypatch.setattr(posteriors, "_LEAST_POOLED_RESIDUE_PAIRS", np.inf)
    assert pooled > 1.02 * mass_on_true_pairs(family, found_in(family.sequences, PROTEIN))
