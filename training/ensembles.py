"""Samples of reference families by each method, kept in a folder, since drawing them is most of a fit's time."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pywa
from benchmarks.families import Family
from pywa.alphabet import alphabet_of
from pywa.codons import translate
from pywa.io.formats.cols import write_cols
from pywa.io.output import open_output
from pywa.samplers.auto import Depth, interleaved, posterior_quarters
from pywa.samplers.table import SAMPLERS, Method
from pywa.samplers.task import Coding, Task
from pywa.samplers.tree.start import find_start
from pywa.samples import as_samples

COUNT = 100
# The matrix method's default chain is 45 times as long, which thousands of families cannot afford.
_SHORT_CHAIN = {"warm_up": 60}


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
        options = _SHORT_CHAIN if method == "matrix" else {}
        draws = import_module(SAMPLERS[method].module).draw(replace(task_of(family), options=options))
        with open_output(path) as stream:
            write_cols(as_samples(draws.alignments(), keep_calibration=False), stream)
    return list(pywa.read_samples(path))


def mixed(by_tree: list[pywa.Alignment], by_posterior: list[pywa.Alignment], quarters: int) -> list[pywa.Alignment]:
    """As the auto method pools them."""
    return list(interleaved(range(COUNT), quarters, iter(by_tree), iter(by_posterior)))


def auto_quarters(family: Family) -> int:
    task = task_of(family)
    return posterior_quarters(
        Depth.of(find_start(task.sequences, task.alphabet, 1).alignment(), task.alphabet), task.alphabet
    )
