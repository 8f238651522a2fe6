"""Turns the marginals of pywa's own sampler into the probability that a column is right.

The model is a logistic regression with one small hidden layer; `training/calibration.py` fits it, and docs/method.md
lists its inputs. Samples and DAGs carry only its name, such as "protein-1" or "codons-1".
"""

import functools
import json
import logging
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import ALPHABETS, Alphabet
from pywa.coding.view import codon_view

log = logging.getLogger(__name__)

Vector = NDArray[np.float64]
DATA = Path(__file__).parent / "data"
CURRENT = {"protein": "protein-1", "rna": "rna-1", "dna": "dna-1", "codons": "codons-1"}
# Marks pywa's own samples that have no model, as those of the matrix method.
RAW = "raw"


def _log_odds(probability: Vector) -> Vector:
    """Bounded, so that more than about a hundred samples do not shift the scale."""
    return np.log((probability + 0.01) / (1.01 - probability)) / 3


def _nearby(values: Vector, weights: Vector, reach: int) -> Vector:
    kernel = 1 - abs(np.arange(-reach, reach + 1)) / (reach + 1)
    total, weight = (np.convolve(series, kernel)[reach:-reach] for series in (values * weights, weights))
    return total / weight


def column_features(
    alignment: Alignment, alphabet: Alphabet, p_cplus: Vector, pair_support: Vector, residues: Vector
) -> Vector:
    count, width, column_of = len(alignment.sequences), alignment.width, alignment.columns
    sizes, ones = alignment.occupied.sum(axis=0).astype(float), np.ones(width)
    weakest = np.ones(width)
    np.minimum.at(weakest, column_of, residues)
    letters = alphabet.encode(alignment.sequences.letters)
    tallies = np.bincount(column_of.astype(np.int64) * 32 + letters, minlength=32 * width).reshape(width, 32)
    identity = (tallies * (tallies - 1)).sum(axis=1) / np.maximum(sizes * (sizes - 1), 1)
    changes = (alignment.occupied[:, 1:] != alignment.occupied[:, :-1]).any(axis=0)
    at_a_gap = np.append(changes, True) | np.append(True, changes)
    features = [
        _log_odds(p_cplus),
        _log_odds(pair_support),
        _log_odds(weakest),
        _log_odds(_nearby(p_cplus, sizes, 2)),
        _log_odds(_nearby(p_cplus, sizes, 10)),
        _log_odds(_nearby(pair_support, sizes, 4)),
        _log_odds(ones * np.average(p_cplus, weights=sizes)),
        sizes / count,
        sizes == count,
        sizes == 1,
        ones * np.log(min(count, 100)) / 3,
        identity,
        _nearby(identity, sizes, 5),
        _nearby(at_a_gap.astype(float), ones, 4),
    ]
    return np.stack(features, axis=1)


def predict(model: dict[str, Vector], features: Vector) -> Vector:
    hidden = np.tanh(features @ model["hidden"] + model["hidden_bias"])
    return 1 / (1 + np.exp(-(hidden @ model["output"] + features @ model["direct"] + model["bias"])))


@functools.cache
def _model(name: str) -> dict[str, Vector]:
    return {key: np.array(value) for key, value in json.loads((DATA / f"{name}.json").read_text()).items()}


def calibrated(
    name: str | None, alignment: Alignment, p_cplus: Vector, pair_support: Vector, residues: Vector
) -> Vector:
    if name is None or name == RAW or len(alignment.sequences) < 2 or not alignment.width:
        return p_cplus
    if name not in CURRENT.values():
        log.warning("the samples name the calibration %r, which this pywa lacks, so confidence is p_cplus", name)
        return p_cplus
    if name == CURRENT["codons"]:
        if (view := codon_view(alignment)) is None:
            log.warning("the alignment breaks codons, so confidence is p_cplus and not calibrated")
            return p_cplus
        marginals = view.by_column(p_cplus), view.by_column(pair_support), view.by_unit(residues)
        return calibrated(CURRENT["protein"], view.proteins, *marginals)[view.column_of]
    features = column_features(alignment, ALPHABETS[name.partition("-")[0]], p_cplus, pair_support, residues)
    # The sums behind the features run in row order; rounding keeps that order out of the last digits.
    return predict(_model(name), features).round(6)


def current_name(kind: str, method: str | None) -> str:
    return CURRENT[kind] if method == "posterior" else RAW
