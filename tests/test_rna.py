"""Base pairing: the folding against enumeration, the sparse products against dense ones, and its use."""

import functools
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pywa
from pywa.alphabet import DNA, PROTEIN, RNA
from pywa.pairs import engine
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.pairing import all_pairs
from pywa.pairs.posteriors import build_library
from pywa.pairs.rna import detection, folding, stem_kernels, stems
from pywa.pairs.rna.energies import boltzmann_weights
from pywa.pairs.rna.stems import Stems
from pywa.screening import unrelated
from pywa.screening.screen import screen_rows
from tests.families import dna_family, mean_sp, rna_family

SEEDS = st.integers(0, 2**32 - 1)
CAN_PAIR = {"CG", "GC", "GU", "UG", "AU", "UA"}


def codes_of(text):
    return RNA.encode(np.frombuffer(text.encode(), np.uint8))


def table_of(matches, shape):
    table = np.zeros(shape)
    np.add.at(table, (matches.rows, matches.columns), matches.values)
    return table


def square(matrix):
    size = len(matrix.starts) - 1
    rows = np.repeat(np.arange(size), np.diff(matrix.starts))
    return table_of(engine.Matches(rows, matrix.partners, matrix.values), (size, size))


def enumerated(text, model, prior):
    """Each pair's probability, from a list of all structures with their weights."""
    code = ["ACGUN".index(letter) for letter in text + "N"]  # the N is also at place -1

    def edge(table, five, three):
        return table[5 * code[five] + code[five + 1], 5 * code[three] + code[three - 1]]

    def loop_weight(i, j, inner):
        if not inner:
            return edge(model.hairpin_edge, i, j) * model.hairpins[j - i - 1]
        if len(inner) > 1:
            branches = [model.branch * edge(model.branch_edge, q, p) for p, q in inner]
            return model.multiloop * edge(model.branch_edge, i, j) * np.prod(branches)
        ((p, q),) = inner
        left, right = p - i - 1, j - q - 1
        if left + right == 0:
            return edge(model.stack, i, j)
        fits = left + right < len(model.loops)
        return fits and edge(model.loop_edge, i, j) * edge(model.loop_edge, q, p) * model.loops[left, right]

    @functools.cache
    def structures(start, end):
        """Each as its outermost pairs, all its pairs, and the weight of the loops that they close."""
        found = [((), (), 1.0)] if start >= end else list(structures(start + 1, end))
        for j in range(start + 4, min(end, start + len(prior))):
            if text[start] + text[j] in CAN_PAIR:
                for inner, inside, weight in structures(start + 1, j):
                    closed = weight * loop_weight(start, j, inner) * prior[j - start, start]
                    for outer, rest, rest_weight in structures(j + 1, end):
                        found.append((((start, j), *outer), ((start, j), *inside, *rest), closed * rest_weight))
        return found

    table = np.zeros((len(text), len(text)))
    total = 0
    for outer, pairs, weight in structures(0, len(text)):
        weight *= np.prod([edge(model.branch_edge, j, i) for i, j in outer])
        total += weight
        for pair in pairs:
            table[pair] += weight
    return table / total


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([9, 200]))
def test_pairing_probabilities_are_those_of_all_structures(seed, span):
    """Under random weights, so that multiloops and wide loops matter in a sequence short enough to enumerate."""
    random = np.random.default_rng(seed)
    text = "".join(random.choice(list("ACGUN"), 19, p=[0.15, 0.25, 0.3, 0.27, 0.03]))
    real = boltzmann_weights()
    real = real._replace(loops=real.loops[:5, :5])
    model = type(real)(*((np.array(table) > 0) * random.uniform(0.5, 3, np.shape(table)) for table in real))
    prior = random.uniform(0.5, 2, (min(span + 1, len(text)), len(text))).astype(np.float32)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folding, "boltzmann_weights", lambda: model)
        patch.setattr(folding, "LEAST_PAIRING", 0)
        patch.setattr(folding, "MOST_SPAN", span)
        found = folding.base_pairs(codes_of(text), lambda start, shape: prior.T.copy())
    assert table_of(found, (19, 19)) == pytest.approx(enumerated(text, model, prior), abs=1e-6)


def test_yeast_phenylalanine_trna_gets_its_acceptor_and_t_stems():
    """Without its modified bases, the other two stems have likely rivals."""
    text = "GCGGAUUUAGCUCAGUUGGGAGAGCGCCAGACUGAAGAUCUGGAGGUCCUGUGUUCGAUCCACAGAAUUCGCACCA"
    table = table_of(folding.base_pairs(codes_of(text)), (76, 76))
    for opening, closing in ((2, 71), (51, 63)):  # numbered from 1, as is usual
        assert table[opening - 1, closing - 1] > 0.4


def test_a_long_sequence_is_folded_in_windows_and_loses_no_stem(monkeypatch):
    hairpin = "GGCAGCGCUUCGGCGCUGCC"
    codes = codes_of(("A" * 37 + hairpin) * 12)
    monkeypatch.setattr(folding, "MOST_SPAN", 40)
    whole = table_of(folding.base_pairs(codes), 2 * codes.shape)
    monkeypatch.setattr(folding, "_CORE", 100)
    monkeypatch.setattr(folding, "_MARGIN", 40)
    assert whole.sum() > 90
    assert table_of(folding.base_pairs(codes), 2 * codes.shape) == pytest.approx(whole, abs=1e-3)


@pytest.mark.parametrize("text", ["", "A", "GGCC", "N" * 30])
def test_what_cannot_pair_has_no_pairs(text):
    assert not len(folding.base_pairs(codes_of(text)).rows)


def test_the_most_stable_hairpin_does_not_overflow():
    found = folding.base_pairs(codes_of(3 * ("GC" * 49 + "GAAA" + "GC" * 49)))
    assert np.bincount(found.rows, found.values).max() == pytest.approx(1, abs=0.5)


def folded_family(seed, **options):
    plain = HmmPairs(default_model(RNA), pywa.Sequences.from_dict(rna_family(seed, **options).sequences))
    library, _ = build_library(plain, all_pairs(plain.sequences), 1)
    return plain, library, Stems.folded(plain.sequences, 1)


@settings(max_examples=10)
@given(SEEDS)
def test_support_is_pairing_times_matches_times_pairing(seed):
    plain, _, found = folded_family(seed, count=3)
    first, _, last = (slice(*ends) for ends in pairwise(plain.sequences.offsets))
    pairing = square(found.pairing)
    shape = plain.sequences.lengths[[0, 2]]
    matches = plain.matches(0, 2, None)
    expected = sum(
        half(pairing[first, first]) @ table_of(matches, shape) @ half(pairing[last, last]).T
        for half in (np.triu, np.tril)
    )
    support = found.support(0, 2, matches)
    assert (np.diff(support.rows) >= 0).all()
    assert table_of(support, shape) == pytest.approx(expected * (expected > stems._LEAST_SUPPORT), abs=1e-5)


@settings(max_examples=10)
@given(SEEDS)
def test_votes_are_matches_times_pairing_times_matches(seed):
    plain, library, found = folded_family(seed, count=4)
    weights = np.random.default_rng(seed).random(len(library.sequence_of), np.float32)
    matches = library.reordered(np.arange(4, dtype=np.int32)).matrix
    expected = square(matches) * weights @ np.triu(square(found.pairing)) @ square(matches)
    start, end = plain.sequences.offsets[1:3]
    votes = np.zeros((end - start, 30), np.float32)
    stem_kernels.vote_on_pairs(matches, found.pairing, weights, start, votes)
    for span, row in enumerate(votes.T):
        assert row == pytest.approx(np.pad(expected[start:end, start:end].diagonal(span), (0, span)), abs=1e-5)


def test_the_familys_votes_bring_each_fold_nearer_to_the_true_one():
    shares = np.zeros(2)
    for seed in range(4):
        family = rna_family(seed, height=0.3)
        _, library, alone = folded_family(seed, height=0.3)
        column = pywa.Alignment.from_dict(family.rows).columns
        is_true = family.partners[column][:, None] == column
        for index, found in enumerate((alone, alone.voted(library, np.ones(len(family.rows)), 1))):
            shares[index] += (square(found.pairing) * is_true).sum() / found.pairing.values.sum() / 4
    assert shares[1] > shares[0] + 0.05


def test_features_say_which_side_of_a_stem_a_base_is_on():
    features = Stems.folded(pywa.Sequences.from_dict({"a": "GGCAGCGCUUCGGCGCUGCC"}), 1).features()
    assert features[2] == pytest.approx([1, 0, np.log(15 / 12), 0], abs=0.02)
    assert features[17] == pytest.approx([0, 1, 0, np.log(15 / 12)], abs=0.02)
    assert features[9] == pytest.approx(np.zeros(4), abs=0.02)


@pytest.mark.parametrize("in_logarithms", [False, True])
def test_a_bonus_multiplies_its_matches_however_many_a_row_has(in_logarithms, monkeypatch):
    """With y's letters all different, a bonus on one match is a change of one cell of the table of scores."""
    monkeypatch.setattr(engine, "_SAFE_RANGE", -np.inf if in_logarithms else 560)
    plain = HmmPairs(default_model(PROTEIN), pywa.Sequences.from_dict({"x": "ARNDCQEGHILK", "y": "RNDCWEGHILKMF"}))
    problem = plain.problem(0, 1)
    bonus = engine.Matches(np.int32([0, 4, 4, 4, 11]), np.int32([0, 6, 2, 6, 12]), np.float32([2, 1, 3, 2, 4]))
    scores = problem.weights.y_scores.copy()
    np.multiply.at(scores, (plain.codes[0][bonus.rows], bonus.columns + 1), np.exp(bonus.values))
    expected = engine.posterior(problem._replace(weights=problem.weights._replace(y_scores=scores)))
    found = engine.posterior(problem.with_bonus(bonus))
    assert found.ln_total == pytest.approx(expected.ln_total, abs=1e-4)
    assert found.ln_total > engine.posterior(problem).ln_total + 0.1


def spelled(sequences, base):
    return {name: text.replace("U", "T").replace("T", base) for name, text in sequences.items()}


ALIGNERS = {
    "auto": lambda rows: pywa.minrisk(pywa.build_dag(pywa.sample_alignments(rows, 8))).alignment,
    "probcons": lambda rows: pywa.align_probcons(rows).alignment,
    "fsa": lambda rows: pywa.align_fsa(rows).alignment,
    "reticular": lambda rows: pywa.align_reticular(rows).alignment,
}


@pytest.mark.parametrize("aligner", ALIGNERS)
@pytest.mark.parametrize("family", [rna_family(1, height=0.6), dna_family(1, count=5, length=400, height=0.6)])
def test_t_and_u_give_the_same_gaps(aligner, family):
    with_t, with_u = (ALIGNERS[aligner](spelled(family.sequences, base)) for base in "TU")
    assert [row.replace("T", "U") for row in with_t.rows] == list(with_u.rows)


@pytest.mark.parametrize(("is_close", "enough"), [(True, 3), (False, 1)])
def test_a_row_like_no_other_stays_among_rnas(is_close, enough, monkeypatch):
    family = rna_family(1, height=0.15).sequences
    sequences = pywa.Sequences.from_dict(family | {"stranger": rna_family(2).sequences["s0"]})
    if not is_close:
        monkeypatch.setattr(unrelated, "_NUCLEOTIDES", unrelated._NUCLEOTIDES._replace(clear=20, close_in_all=np.inf))

    def flag(log_odds, alphabet=None):
        monkeypatch.setattr(detection, "structure_log_odds", lambda _: log_odds)
        return screen_rows(sequences, alphabet).flags[len(family)].name

    assert flag(enough) == flag(-9, "rna") == "doubtful"
    assert flag(enough - 2) == flag(9, "dna") == "unrelated"


def test_two_groups_of_rnas_are_not_kept_apart():
    one, other = (rna_family(seed, count=4, height=0.05).sequences.values() for seed in (1, 2))
    sequences = pywa.Sequences(tuple("abcdefgh"), (*one, *other))
    assert [len(screen_rows(sequences, alphabet).blocks) for alphabet in ("rna", "dna")] == [1, 2]


@pytest.mark.parametrize("states", [3, 5])
def test_the_rna_pair_hmm_aligns_distant_rnas_as_well_as_the_dna_one(states):
    """A model that is fitted on close RNAs makes mismatches so dear that it leaves their stems unaligned."""
    families = [rna_family(seed, count=4, height=0.6) for seed in range(20)]

    def sp(alphabet):
        model = default_model(alphabet, states)
        return mean_sp(lambda rows: pywa.align_probcons(rows, model=model, refinements=0).alignment, families)

    assert sp(RNA) > sp(DNA) - 0.02
