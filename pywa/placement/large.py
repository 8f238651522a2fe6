"""A whole large family from the samples of its backbone: the alignment of all rows, and its confidence."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import ALPHABETS, DNA, Alphabet
from pywa.coding.frames import Reading, read_quietly
from pywa.coding.layout import CodonLayout, codon_layout
from pywa.confidence.assessment import Assessment, ColumnTable
from pywa.confidence.calibration import CALIBRATIONS
from pywa.confidence.summary import minrisk
from pywa.dag.graph import Dag
from pywa.placement.addition import Addition, Queries
from pywa.placement.target import Target
from pywa.resources import require_memory

_LEAST_CHANCE = 1e-3
# The table of cells, its letters, and the filtered copy of each.
_BYTES_PER_CELL = 5
_BYTES_PER_RESIDUE = 60


def backbone_target(
    backbone: Assessment, alphabet: Alphabet, genetic_code: int | None, reading: Reading | None = None
) -> Target:
    """Return the backbone as a target. For coding sequences, `reading` has its frames if they are known."""
    alignment = backbone.alignment
    layout = (
        CodonLayout.plain(alignment.width) if genetic_code is None else codon_layout(alignment, genetic_code, reading)
    )
    return Target(alignment, layout, alphabet, genetic_code, backbone.columns.pair_confidence)


def _means(columns: NDArray[np.int32], values: NDArray[np.float64]) -> NDArray[np.float64]:
    return (np.bincount(columns, values) / np.bincount(columns)).round(6)


def whole_family(backbone: Assessment, addition: Addition) -> Assessment:
    """Return the assessment of all rows, the backbone's placed like the rest. The raw marginals are the backbone's.

    A column is right if it is right in the backbone and every residue is rightly placed in it.
    """
    sequences = addition.new.sequences
    size = _BYTES_PER_CELL * len(sequences) * addition.width + _BYTES_PER_RESIDUE * int(sequences.offsets[-1])
    job = f"an alignment of {len(sequences):,} rows and {addition.width:,} columns"
    require_memory(size, job, "Align a part, and then use add-sequences, which needs far less.")
    columns = np.empty(sequences.offsets[-1], np.int32)
    residues = np.empty(sequences.offsets[-1])
    ln_chances = np.zeros(addition.width)
    for part in addition.parts(judged=True):
        own = slice(sequences.offsets[part.rows.start], sequences.offsets[part.rows.stop])
        columns[own] = part.columns
        residues[own] = part.confidence
        ln_chances += np.bincount(part.columns, np.log(part.chances.clip(_LEAST_CHANCE)), addition.width)

    is_used = np.bincount(columns, minlength=addition.width) > 0
    columns = (np.cumsum(is_used, dtype=np.int32) - 1)[columns]
    old = backbone.columns.placed(addition.old_columns, addition.width)
    pair_confidence = _means(columns, residues)
    confidence = np.minimum((old.confidence * np.exp(ln_chances))[is_used].round(6), pair_confidence)
    table = ColumnTable(old.p_c[is_used], old.p_cplus[is_used], old.pair_support[is_used], confidence, pair_confidence)
    return Assessment(Alignment.from_columns(sequences, columns), table, residues)


def _transferred(own: Assessment, given: Alignment) -> Assessment:
    """Assess another alignment of the same rows. A pair that pywa does not make counts as wrong."""
    ours = own.alignment.columns
    theirs = given.columns
    meetings, meeting_of, counts = np.unique(
        theirs.astype(np.int64) * own.alignment.width + ours, return_inverse=True, return_counts=True
    )
    their_column, our_column = np.divmod(meetings, own.alignment.width)
    their_sizes = np.bincount(theirs)[their_column]
    is_same = (counts == their_sizes) & (counts == np.bincount(ours)[our_column])
    agreement = np.where(is_same, 1, (counts - 1) / np.maximum(their_sizes - 1, 1))
    residues = own.residues * agreement[meeting_of]

    def where_same(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(their_column, values[our_column] * is_same).astype(float)

    table = own.columns
    support = np.bincount(their_column, table.pair_support[our_column] * agreement * counts / their_sizes)
    found = ColumnTable(
        p_c=where_same(table.p_c),
        p_cplus=where_same(table.p_cplus),
        pair_support=support.astype(float),
        confidence=where_same(table.confidence),
        pair_confidence=_means(theirs, residues),
    )
    return Assessment(given, found, residues)


def assess_whole(dag: Dag, given: Alignment, label: str) -> Assessment:
    """Assess anyone's alignment of a whole family, from the DAG of its backbone."""
    given.sequences.rows_of(dag.sequences, label, "the DAG", allow_extra=True)
    kind = CALIBRATIONS[dag.calibration or ""].kind
    backbone = minrisk(dag).assessment
    genetic_code = backbone.reading.genetic_code if backbone.reading else None
    target = backbone_target(backbone, ALPHABETS.get(kind, DNA), genetic_code, backbone.reading)
    reading = read_quietly(given.sequences, genetic_code, None) if genetic_code else None
    own = whole_family(backbone, Addition(target, Queries(given.sequences, reading=reading), None))
    return replace(_transferred(own, given), reading=reading)
