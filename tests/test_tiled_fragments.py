"""A few genomes among many fragments of different genes, as a search of GenBank for one virus returns."""

import random

import numpy as np
import pytest

import pywa
from benchmarks.real import stranded_rows
from pywa.alphabet import DNA
from pywa.pairs.anchor_runs import trusted
from pywa.pairs.anchors import band_through
from pywa.samplers.tree.chain import least_history
from pywa.samplers.tree.overlaps import overlapping_joins
from pywa.samplers.tree.start import Start
from pywa.trees.arcs import Arcs
from pywa.trees.clustering import Joins

LENGTH = 1500
GENES = ((100, 400), (600, 900), (1100, 1400))
TILES = pywa.Alignment.from_dict(
    {"left": "ACGT--------", "right": "--------ACGT", "whole": "ACGTACGTACGT", "too": "ACGTAC-TACGT"}
)


def mutated(rng, letters, share):
    return "".join(rng.choice("ACGT") if rng.random() < share else letter for letter in letters)


def tiled(seed, genomes, counts):
    """The true alignment, which has no indel. The genomes are nearest to the fragments of the last gene."""
    rng = random.Random(seed)
    root = "".join(rng.choices("ACGT", k=LENGTH))
    near = mutated(rng, root, 0.03)
    rows = {f"genome{number}": mutated(rng, near, 0.01) for number in range(genomes)}
    for (first, stop), count, source in zip(GENES, counts, (root, root, near), strict=True):
        for number in range(count):
            rows[f"from{first}_{number}"] = ("-" * first + mutated(rng, source[first:stop], 0.03)).ljust(LENGTH, "-")
    return pywa.Alignment.from_dict(rows)


@pytest.mark.parametrize("seed", range(3))
def test_every_sample_has_each_fragment_in_its_place(seed):
    truth = tiled(seed, genomes=3, counts=(8, 6, 4))
    for sample in pywa.sample_alignments(truth.sequences, 30, method="tree", threads=1):
        assert sample.width < LENGTH + 10 and not stranded_rows(sample)
        assert pywa.score_accuracy(sample, truth).sp > 0.995


@pytest.mark.parametrize("seed", range(3))
def test_the_start_links_large_clusters_of_fragments_by_a_lone_genome(seed):
    truth = tiled(seed, genomes=1, counts=(30, 25, 15))
    assert pywa.score_accuracy(Start(truth.sequences, DNA, 1).first_alignment, truth).sp > 0.995
    assert Start(truth.sequences, DNA, 1).first_alignment.width < LENGTH + 10


def test_sisters_that_do_not_overlap_wait_for_a_row_that_links_them():
    tree = Joins(np.array([[0, 1], [4, 2], [5, 3]], np.int32), np.array([1.0, 2, 3, 4, 5, 6]))
    found = overlapping_joins(tree, TILES)
    assert found.children.tolist() == [[0, 2], [1, 4], [5, 3]]
    assert found.lengths.tolist() == [6, 7, 3, 4, 0, 6]


def test_a_tree_whose_sisters_overlap_is_kept():
    tree = Joins(np.array([[2, 0], [1, 3], [5, 4]], np.int32), np.array([1.0, 2, 3, 4, 5, 6]))
    found = overlapping_joins(tree, TILES)
    assert np.array_equal(found.children, tree.children) and np.array_equal(found.lengths, tree.lengths)


def test_the_ancestor_of_two_fragments_has_what_lies_between_them():
    tree = Arcs.from_joins(np.array([[0, 1], [2, 3], [4, 5]], np.int32), np.ones(6))
    # Half of the rows that reach one column lack it.
    assert least_history(TILES.occupied, tree).lengths.tolist() == [4, 4, 12, 11, 11, 11]


def test_a_chance_match_at_an_end_does_not_pull_the_band_off_a_fragment():
    first, last = band_through(trusted(np.array([[2, 50, 11], [40, 1040, 380], [430, 3300, 11]])), 456, 15000)
    rows = np.arange(457)
    assert ((first <= rows + 1000) & (rows + 1000 <= last)).all()


def test_amplicons_of_different_regions_of_an_rna_are_not_stacked():
    truth = tiled(0, genomes=2, counts=(8, 8, 8))
    found = pywa.score_accuracy(pywa.run(truth.sequences, alphabet="rna", threads=1).alignment, truth)
    assert min(found.sp, found.ppv) > 0.995


def test_no_posterior_sample_stacks_fragments():
    truth = tiled(1, genomes=1, counts=(4, 4, 4))
    for sample in pywa.sample_alignments(truth.sequences, 20, method="posterior", alphabet="dna", threads=1):
        found = pywa.score_accuracy(sample, truth)
        assert min(found.sp, found.ppv) > 0.98


def test_one_rows_overhang_is_not_given_to_every_ancestor():
    rows = {name: row + "----" for name, row in TILES.to_dict().items()} | {"longer": "ACGTACGTACGTTTTT"}
    tree = Arcs.from_joins(np.array([[0, 1], [5, 2], [3, 4], [6, 7]], np.int32), np.ones(8))
    assert least_history(pywa.Alignment.from_dict(rows).occupied, tree).lengths[5:].tolist() == [12, 12, 12]
