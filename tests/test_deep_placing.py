"""Placing in a family so deep that its profile is nearly flat, and only a row's neighbours say where it goes."""

import random

import numpy as np

import pywa
from benchmarks.adding import added_sp
from benchmarks.subsets import split_off
from pywa.alphabet import DNA
from pywa.pairs.distances import nearest_rows
from pywa.sequences import numbered
from tests.test_large_families import mutated
from training.simulate import simulate


def test_rows_are_added_to_deep_dna_by_their_nearest():
    family = pywa.Alignment.from_dict(simulate("dna", 3, seed=6, deeper=3, many=True, plain=True)[0])
    old, new, truth = split_off(family, np.random.default_rng(1), share=0.05, cut_share=0)
    found = pywa.Alignment.from_dict(pywa.add_sequences(old, new).rows)
    assert added_sp(found, truth, len(old.sequences.letters)) > 0.9


def test_the_nearest_row_is_found_where_kmers_are_too_few():
    rng = random.Random(1)
    among = ["".join(rng.choices("ACGT", k=rng.randint(280, 320))) for _ in range(200)]
    queries = [mutated(row, 0.55, rng, "ACGT") for row in among[:40]]
    assert nearest_rows(numbered(queries), numbered(among), DNA).tolist() == list(range(40))


def test_rows_are_added_to_an_alignment_of_unknown_letters():
    added = pywa.add_sequences({"a": "NNNNNN", "b": "NN--NN"}, {"c": "ACGTACGTAC"}, alphabet="dna")
    assert added.rows["c"].replace("-", "") == "ACGTACGTAC"
