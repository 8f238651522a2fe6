"""Coding sequences that are given on the antisense strand, as when they are cut from a genome."""

import random

import pytest

import pywa
from pywa.alphabet import DNA
from pywa.coding.strand import is_antisense
from pywa.screening.screen import reverse_complement, screen_rows
from tests.test_flanks import complete_genes, with_utrs


def turned(family, names=None):
    return family | {name: reverse_complement(family[name], DNA) for name in names or family}


@pytest.fixture
def family():
    return complete_genes(1, codons=300)


def test_a_family_on_the_antisense_strand_is_refused_unless_it_may_be_turned(family):
    with pytest.raises(pywa.InputError, match="--orient"):
        pywa.run(turned(family), codons=True, threads=1)
    found, expected = (pywa.run(rows, codons=True, orient=True, threads=1) for rows in (turned(family), family))
    assert found.alignment == expected.alignment


def test_the_sense_strand_is_kept_though_most_rows_are_on_the_other(family):
    found = screen_rows(pywa.Sequences.from_dict(turned(family, list(family)[:4])), genetic_code=1)
    assert found.blocks == [[4, 5]] and all("from the ORF" in flag.reason for flag in found.flags.values())


@pytest.mark.parametrize("code", [1, 2, 5])
@pytest.mark.parametrize("seed", range(3))
def test_the_strand_of_an_mrna_is_told_even_under_the_wrong_code(seed, code):
    family = with_utrs(complete_genes(seed, codons=700, code=code), seed, longest=300)
    assert not is_antisense(list(family.values()), 1)
    assert is_antisense(list(turned(family).values()), 1)


def test_a_gene_with_a_frameshift_is_not_taken_for_antisense():
    for seed in range(20):
        place = random.Random(seed).randrange(100, 500)
        assert not is_antisense([row[4:place] + row[place + 1 :] for row in complete_genes(seed, 3, 200).values()], 1)
