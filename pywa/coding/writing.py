"""Codon alignments as other programs read them."""

import numpy as np

from pywa.alignment import rows_of
from pywa.coding.frames import Reading
from pywa.confidence.assessment import Assessment, ColumnTable
from pywa.io.output import write_text
from pywa.io.writing import format_rows, write_samples
from pywa.samples import Samples


def write_codon_alignment(
    found: Assessment, path: str, reading: Reading | None, genetic_code: int, mask_stops: bool
) -> ColumnTable:
    """Returns the column table, numbered as the file is."""
    alignment = found.alignment
    letters = np.pad(alignment.letters, ((0, 0), (0, -alignment.width % 3)), constant_values=ord("-"))
    write_text(path, format_rows(alignment.sequences, rows_of(letters), "fasta", None))
    return found.columns.placed(np.arange(alignment.width), letters.shape[1])


def write_codon_samples(samples: Samples, path: str, reading: Reading) -> None:
    write_samples(samples, path)
