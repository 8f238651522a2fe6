"""The features and the fitting of the proteins' calibration."""

import numpy as np
import pytest

import pywa
from benchmarks.confidence import right_shares
from pywa.confidence.features import Marginals
from pywa.confidence.protein_features import ProteinDescriber
from tests.families import protein_family
from tests.test_esm import random_protein
from training import protein_calibration


def describer(rows):
    alignment = pywa.Alignment.from_dict({f"s{number}": row for number, row in enumerate(rows)})
    sure = np.ones(alignment.width)
    return ProteinDescriber(alignment, Marginals(sure, sure, np.ones(len(alignment.columns))))


@pytest.mark.parametrize("shift", [1, 4])
def test_a_row_that_is_out_of_register_shows_though_all_samples_agree(shift):
    row = random_protein(160)
    slipped = row[:60] + "-" * shift + row[60 : 100 - shift] + row[100:]
    for lead in describer([slipped] + [row] * 5)._leads[:, : 160 - shift]:
        assert lead[75:85].max() < 0 < min(lead[:40].min(), lead[120:].min())


def test_gaps_in_exposed_patches_tell_a_family_from_one_with_gaps_anywhere():
    buried, exposed = "LIVMFLIVMFLI", "DEKRSDEKRSDE"
    whole = (buried + exposed) * 5

    def gaps_with_burial(place):
        gapped = "".join("-" if number % 24 == place else letter for number, letter in enumerate(whole))
        return describer([whole, whole, gapped])._family_traits()[1]

    assert gaps_with_burial(18) < -2 and gaps_with_burial(6) > 2


@pytest.mark.parametrize("rows", [["M", "M"], ["M-", "-K"], ["XXXX", "XX-X"], ["MKW" * 4000, "MK-" + "---" * 3999]])
def test_odd_families_have_features_of_the_usual_size(rows):
    assert abs(np.array(describer(rows).columns_5(100), float)).max() < 15


@pytest.mark.parametrize("seed", range(6))
def test_a_foreign_stretch_shares_no_column_and_moves_no_other_residue(seed):
    reference = protein_family(seed, count=4, length=90).truth
    spoilt = pywa.Alignment.from_dict(protein_calibration.with_foreign_stretch(reference, np.random.default_rng(seed)))
    is_changed = spoilt.sequences.letters != reference.sequences.letters
    assert is_changed.sum() >= 10 and (spoilt.sizes[spoilt.columns[is_changed]] == 1).all()
    assert right_shares(spoilt, reference)[spoilt.sizes[spoilt.columns] > 1].min() == 1


def test_examples_are_drawn_in_proportion_to_their_trust():
    random = np.random.default_rng(0)
    places, weights = protein_calibration._drawn(np.array([0, 1, 0.1, 0, 0.9]), 40, random)
    assert np.bincount(places).tolist() == [0, 20, 2, 0, 18] and weights.tolist() == [1] * 40
    assert [len(part) for part in protein_calibration._drawn(np.zeros(3), 5, random)] == [0, 0]
