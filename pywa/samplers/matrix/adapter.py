"""The matrix method, as a sampler. Its samples are numbered by chain, so `numbers` starts at the first chain."""

import logging
from typing import cast

import numpy as np

from pywa.alphabet import AlphabetName
from pywa.samplers.matrix.sampler import MatrixSamples, sample_matrices
from pywa.samplers.task import Draws, Table, Task

log = logging.getLogger(__name__)


def _trace(found: MatrixSamples, letters_per_residue: int) -> Table:
    trace = found.trace | {"columns": letters_per_residue * found.trace["columns"]}
    values = (series.tolist() for series in trace.values())
    return Table(["state", *trace], zip(range(len(found.matrices)), *values, strict=True))


def _matrices(found: MatrixSamples, letters: str) -> Table:
    rows, columns = np.tril_indices(len(letters))
    pairs = [letters[row] + letters[column] for row, column in zip(rows, columns, strict=True)]
    entries = (matrix[rows, columns].astype(float).round(4).tolist() for matrix in found.matrices)
    return Table(["sample", *pairs], ([number, *one] for number, one in enumerate(entries, 1)))


def draw(task: Task) -> Draws:
    chosen = {name: task.options[name] for name in ("warm_up", "chains", "fixed_tree") if name in task.options}
    found = sample_matrices(
        task.sequences,
        len(task.numbers),
        first_chain=task.numbers.start + 1,
        alphabet=cast(AlphabetName, task.alphabet.name),
        seed=task.seed,
        threads=task.threads,
        **chosen,
    )
    rates = ", ".join(f"{move} {rate:.2f}" for move, rate in found.acceptance.items())
    sizes = ", ".join(f"{name} {size:.0f}" for name, size in found.effective_sizes.items())
    log.info("acceptance rates: %s", rates)
    log.info("effective sample sizes: %s", sizes)
    return Draws(
        lambda: found.samples,
        calibrated_as="matrix",
        details={"acceptance": found.acceptance, "effective_sizes": found.effective_sizes},
        tables={"trace": _trace(found, 3 if task.coding else 1), "matrices": _matrices(found, task.alphabet.states)},
    )
