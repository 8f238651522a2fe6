"""Turns the marginals of pywa's own samplers into the probabilities that columns and residue pairs are right.

A model is a logistic regression with one small hidden layer. `training/calibration.py` and
`training/protein_calibration.py` fit them, and docs/methods.md describes them. Samples and DAGs carry only a
model's name, such as "protein-tree-4".
"""

import functools
import json
import logging
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import ALPHABETS, PROTEIN
from pywa.confidence.features import Describer, Features, Marginals, Vector
from pywa.confidence.protein_features import ProteinDescriber
from pywa.resources import one_blas_thread

if TYPE_CHECKING:
    from pywa.coding.frames import Reading

log = logging.getLogger(__name__)

Model = dict[str, Vector]
DATA = Path(__file__).parent / "data"
KINDS = ("protein", "dna", "rna", "codons")
METHODS = ("tree", "mixed", "posterior", "matrix")
# Marks pywa's own samples that have no model.
RAW = "raw"
# The calibration of each method's present samples. Version 4 is the tree method's alone.
VERSIONS = {"tree": 4, "mixed": 3, "posterior": 3, "matrix": 3}
# Version 5 takes the place of 3 for proteins. Its names also say which language model, if any, gave the posteriors.
_KINDS_5, LANGUAGE_MODELS_5 = ("protein", "codons"), (None, "esm2-35M", "esm2-150M")
_SAMPLES_5 = list(product(("mixed", "posterior"), LANGUAGE_MODELS_5))
# Version 1 was fitted on runs of 100 samples, and does not know their number.
_FEW_FOR_VERSION_1 = 30
# The hidden layer of so many stays in the CPU's cache, which makes it several times as fast.
_ROWS_AT_A_TIME = 1 << 11


class Calibration(NamedTuple):
    kind: str
    method: str
    version: int
    language_model: str | None = None


def current_name(kind: str, method: str, language_model: str | None = None) -> str:
    if kind in _KINDS_5 and (method, language_model) in _SAMPLES_5:
        return "-".join(filter(None, [kind, method, language_model, "5"]))
    return f"{kind}-{method}-{VERSIONS[method]}" if method in METHODS else RAW


CALIBRATIONS = {f"{kind}-1": Calibration(kind, "posterior", 1) for kind in KINDS} | {
    f"{kind}-{method}-{version}": Calibration(kind, method, version)
    for kind, method in product(KINDS, METHODS)
    for version in range(3, VERSIONS[method] + 1)
}
CALIBRATIONS |= {
    current_name(kind, method, model): Calibration(kind, method, 5, model)
    for kind, (method, model) in product(_KINDS_5, _SAMPLES_5)
}


def is_current(name: str | None) -> bool:
    """Whether it covers residues too, and allows for the number of samples. Version 1 does not."""
    return name in CALIBRATIONS and CALIBRATIONS[name].version > 1


class Confidence(NamedTuple):
    """Of each column as a whole, and the expected share of right pairs in each column and for each residue."""

    columns: Vector
    pairs: Vector
    residues: Vector


@functools.cache
def stored_model(name: str) -> Model:
    return {key: np.array(value) for key, value in json.loads((DATA / f"{name}.json").read_text()).items()}


def predict(model: Model, features: NDArray[np.floating]) -> Vector:
    hidden = np.tanh(features @ model["hidden"] + model["hidden_bias"])
    return 1 / (1 + np.exp(-(hidden @ model["output"] + features @ model["direct"] + model["bias"])))


def _table(features: Features) -> Vector:
    return np.stack(features, axis=1, dtype=float)


def describer_of(calibration: Calibration, alignment: Alignment, marginals: Marginals) -> Describer:
    if calibration.version == 5:
        return ProteinDescriber(alignment, marginals)
    return Describer(alignment, ALPHABETS.get(calibration.kind, PROTEIN), marginals)


def column_inputs(describer: Describer, calibration: Calibration, samples: int) -> Vector:
    """One model serves every kind, and in version 3 every method, so that each learns from the others' families."""
    if isinstance(describer, ProteinDescriber):
        own = _table(describer.columns_5(samples))
        size = LANGUAGE_MODELS_5.index(calibration.language_model)
        marks = [calibration.kind == "codons", calibration.method == "mixed"]
        marks += [size >= least for least in range(1, len(LANGUAGE_MODELS_5))]
        return np.hstack([own, np.tile(marks, (len(own), 1))])
    if calibration.version == 4:
        own = _table(describer.columns_4(samples))
        return np.hstack([own, np.tile([calibration.kind == kind for kind in KINDS], (len(own), 1))])
    own = _table(describer.columns_3(samples))
    marks = [calibration.kind == kind for kind in KINDS] + [calibration.method == method for method in METHODS]
    return np.hstack([own, np.tile(marks, (len(own), 1))])


def residue_inputs(own: Features, columns: Vector, column_of: NDArray[np.int32], chosen: slice | NDArray) -> Vector:
    return np.hstack([_table([feature[chosen] for feature in own]), columns[column_of[chosen]]])


def _predict_in_parts(model: Model, count: int, inputs: Callable[[slice], Vector]) -> Vector:
    parts = (slice(start, start + _ROWS_AT_A_TIME) for start in range(0, count, _ROWS_AT_A_TIME))
    return np.concatenate([predict(model, inputs(part)) for part in parts])


def _with_residues(calibration: Calibration, alignment: Alignment, describer: Describer, samples: int) -> Confidence:
    column_of = alignment.columns
    inputs = column_inputs(describer, calibration, samples)
    columns = _predict_in_parts(stored_model(f"columns-{calibration.version}"), len(inputs), inputs.__getitem__)
    own = describer.residue_features()
    residue_model = stored_model(f"residues-{calibration.version}")
    residues = _predict_in_parts(
        residue_model, len(column_of), functools.partial(residue_inputs, own, inputs, column_of)
    )
    # If a column is right, so are all its pairs. A residue with none is right if it truly stands alone.
    sizes = np.bincount(column_of)
    residues = np.where(sizes[column_of] > 1, np.maximum(residues, columns[column_of]), columns[column_of])
    return Confidence(columns, np.bincount(column_of, residues) / sizes, residues)


def _of_units(calibration: Calibration, alignment: Alignment, marginals: Marginals, samples: int) -> Confidence:
    """The sums behind the features run in row order; rounding keeps that order out of the last digits."""
    describer = describer_of(calibration, alignment, marginals)
    if calibration.version > 1:
        return Confidence(*(values.round(6) for values in _with_residues(calibration, alignment, describer, samples)))
    model = stored_model("protein-1" if calibration.kind == "codons" else f"{calibration.kind}-1")
    return Confidence(*marginals)._replace(columns=predict(model, _table(describer.columns_1())).round(6))


@one_blas_thread()
def calibrated(
    name: str | None, alignment: Alignment, marginals: Marginals, samples: int, reading: "Reading | None" = None
) -> Confidence:
    """The marginals themselves, where no model holds."""
    raw = Confidence(*marginals)
    if name is None or name == RAW or len(alignment.sequences) < 2 or not alignment.width:
        return raw
    if name not in CALIBRATIONS:
        log.warning("the samples name the calibration %r, which this pywa lacks, so confidence is p_cplus", name)
        return raw
    calibration = CALIBRATIONS[name]
    if calibration.version > 1 and samples == 1:
        return raw
    if calibration.version == 1 and 1 < samples < _FEW_FOR_VERSION_1:
        log.warning("the calibration %s is for 100 samples, so with %d the confidence is too high", name, samples)
    if calibration.kind != "codons":
        return _of_units(calibration, alignment, marginals, samples)
    from pywa.coding.view import codon_view

    if (view := codon_view(alignment, reading)) is None:
        log.warning("the alignment breaks codons, so confidence is p_cplus and not calibrated")
        return raw
    by_codon = Marginals(
        view.by_column(marginals.p_cplus), view.by_column(marginals.pair_support), view.by_unit(marginals.residues)
    )
    found = _of_units(calibration, view.proteins, by_codon, samples)
    if calibration.version == 1:
        return raw._replace(columns=found.columns[view.column_of])
    return Confidence(found.columns[view.column_of], found.pairs[view.column_of], found.residues[view.unit_of])
