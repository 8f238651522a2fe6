"""Samples of reference families by each method, kept in a folder, since drawing them is most of a fit's time."""

from importlib import import_module
from pathlib import Path

import pywa
from benchmarks.families import Family
from pywa.alphabet import alphabet_of
from pywa.codons import translate
from pywa.io.formats.cols import write_cols
from pywa.io.output import open_output
from pywa.samplers.table import SAMPLERS, Method
from pywa.samplers.task import Coding, Task
from pywa.samples import as_samples

COUNT = 100


def is_coding(family: Family) -> bool:
    return "codon" in family.path.parent.name


def reference_of(family: Family) -> pywa.Alignment:
    """In the samplers' units: a coding family's is translated."""
    reference = family.reference
    if not is_coding(family):
        return reference
    proteins = pywa.Sequences(reference.sequences.headers, tuple(map(translate, reference.sequences.residues)))
    return pywa.Alignment(proteins, reference.occupied[:, ::3])


def task_of(family: Family) -> Task:
    sequences = reference_of(family).sequences if is_coding(family) else family.sequences
    coding = Coding(family.sequences, 1) if is_coding(family) else None
    return Task(sequences, alphabet_of(sequences), coding, range(COUNT), seed=1, threads=1)


def samples_of(family: Family, method: Method, cache: Path) -> list[pywa.Alignment]:
    path = cache / method / family.path.parent.name / f"{family.path.stem}.cols"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draws = import_module(SAMPLERS[method].module).draw(task_of(family))
        with open_output(path) as stream:
            write_cols(as_samples(draws.alignments(), keep_calibration=False), stream)
    return list(pywa.read_samples(path))
