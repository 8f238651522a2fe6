"""What every substitution model gives the tree search, and the rates of the codon model."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import pywa
from pywa.phylo.codon_model import UNKNOWN_CODON, CodonModel, codon_codes
from pywa.phylo.models import parse_model

CODE_OF = {"".join(codon): code for code, codon in enumerate(product("ACGT", repeat=3))}
DNA = pywa.Sequences(("a",), ("AAAACCGTTT",))
PROTEIN = pywa.Sequences(("a",), ("MKWVEEL",))
EVEN_CODONS = CodonModel.counted(np.arange(64), genetic_code=1)
MODELS = [
    parse_model("JC", DNA),
    parse_model("GTR{1,4,0.5,2,3}+I{0.2}+G4{0.5}", DNA),
    parse_model("WAG+G2", PROTEIN),
    CodonModel.counted(np.arange(500) ** 2 % 64, genetic_code=2),
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_mixture_is_reversible_with_one_substitution_in_unit_time(model):
    (values, right, left), shares = model.mixture
    matrices = (right * values[:, None]) @ left
    flows = model.equilibrium[:, None] * matrices
    assert np.allclose(flows, flows.swapaxes(1, 2)) and np.allclose(matrices.sum(axis=2), 0)
    assert shares.sum() == pytest.approx(1) == -shares @ np.trace(flows, axis1=1, axis2=2)
    assert not matrices[:, :, model.equilibrium == 0].any()


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_free_parameters_come_back_as_they_were_set(model):
    start, lower, upper = model.free_parameters()
    assert np.all((lower <= start) & (start <= upper))
    assert model.with_free_parameters(start - 0.1).free_parameters().logarithms == pytest.approx(start - 0.1)


def test_only_models_of_over_four_classes_need_the_exact_likelihood():
    assert [model.beyond_mixture for model in MODELS] == [None, MODELS[1], None, None]


def test_stops_are_those_of_the_genetic_code():
    sequences = pywa.Sequences(("a",), ("TGAAGAANAATG",))
    for genetic_code, stop, sense in [(1, "TGA", "AGA"), (2, "AGA", "TGA")]:
        expected = [CODE_OF[codon] if codon in (sense, "ATG") else UNKNOWN_CODON for codon in ("TGA", "AGA", "", "ATG")]
        assert codon_codes(sequences, genetic_code).tolist() == expected
        frequencies = CodonModel.counted(np.array(expected), genetic_code).frequencies
        assert 0 == frequencies[CODE_OF[stop]] < frequencies[CODE_OF["CCC"]] < frequencies[CODE_OF[sense]]


def rate(one, other, **parameters):
    return replace(EVEN_CODONS, **parameters).exchangeabilities[:, CODE_OF[one], CODE_OF[other]].mean()


def test_each_parameter_of_the_codon_model_scales_its_own_changes():
    assert rate("GCT", "GCA") == 1 and rate("GCT", "GCC", kappa=5) == 5
    assert rate("GCT", "GAT", omega=0.3, chemistry=0) == pytest.approx(0.3)
    assert rate("GAT", "GAA") > 2 * rate("GAT", "GTT")  # D to E, and D to V
    assert 0 < rate("CGT", "AGA") < 0.1
    # I to M, which are both M in vertebrate mitochondria.
    assert rate("ATA", "ATG", genetic_code=2) == EVEN_CODONS.kappa > rate("ATA", "ATG")
