"""A whole large family from the samples of its backbone: the alignment of all rows, and its confidence."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import ALPHABETS, DNA
from pywa.coding.frames import read_quietly
from pywa.coding.layout import CodonLayout, codon_layout
from pywa.codons import flank_bases
from pywa.confidence.assessment import Assessment, ColumnTable
from pywa.confidence.calibration import CALIBRATIONS
from pywa.confidence.summary import Summary, minrisk
from pywa.dag.graph import Dag
from pywa.placement.addition import Addition, Queries
from pywa.placement.backbone import Backbone
from pywa.placement.columns import residues_of
from pywa.placement.confidence import Support
from pywa.placement.distant import DistantBackbone
from pywa.placement.whole_columns import ColumnTally
from pywa.resources import require_memory

# The table of cells, its letters, and the filtered copy of each.
_BYTES_PER_CELL = 5
_BYTES_PER_RESIDUE = 60


def backbone_target(summary: Summary, family: Queries) -> Backbone:
    """Return the summary of a backbone's DAG as a target, of the kind that suits the sampler that the family got."""
    backbone = summary.assessment
    alignment, reading = backbone.alignment, backbone.reading
    code = reading.genetic_code if reading else None
    layout = CodonLayout.plain(alignment.width) if code is None else codon_layout(alignment, code, reading)
    kind, method, *_ = CALIBRATIONS[summary.dag.calibration or ""]
    given = alignment, layout, ALPHABETS.get(kind, DNA), code
    support = Support._make(getattr(backbone.columns, field) for field in Support._fields)
    if method == "tree":
        from pywa.placement.subfamilies import CloseBackbone

        return CloseBackbone(*given, support=support)
    if kind in ("protein", "codons"):
        return DistantBackbone(*given, support=support, family=family.units)
    return Backbone(*given, support=support)


def whole_family(backbone: Assessment, addition: Addition) -> Assessment:
    """Return the assessment of all rows, the backbone's placed like the rest. The raw marginals are the backbone's."""
    sequences = addition.new.sequences
    size = _BYTES_PER_CELL * len(sequences) * addition.width + _BYTES_PER_RESIDUE * int(sequences.offsets[-1])
    job = f"an alignment of {len(sequences):,} rows and {addition.width:,} columns"
    require_memory(size, job, "Align a part, and then use add-sequences, which needs far less.")
    columns = np.empty(sequences.offsets[-1], np.int32)
    residues = np.empty(sequences.offsets[-1])
    tally = ColumnTally(addition.width)
    for part in addition.parts(judged=True):
        own = slice(sequences.offsets[part.rows.start], sequences.offsets[part.rows.stop])
        columns[own] = part.columns
        residues[own] = part.confidence
        tally.add(part.columns, part.sequences.offsets, part.confidence)

    is_used = tally.sizes > 0
    columns = (np.cumsum(is_used, dtype=np.int32) - 1)[columns]
    old = backbone.columns.placed(addition.old_columns, addition.width)
    pair_confidence = tally.pair_confidence()
    confidence = tally.confidence(old.confidence, addition.target.placer.has_second_pass)
    # If a column is right, so are all its pairs. A lone residue has none, and is right if it truly stands alone.
    is_lone = (tally.sizes[is_used] == 1) & ~_of_unaligned_rows(addition.new, columns, len(confidence))
    pair_confidence[is_lone] = confidence[is_lone]
    alone = np.flatnonzero(is_lone[columns])
    residues[alone] = confidence[columns[alone]]
    confidence = np.minimum(confidence, pair_confidence)
    table = ColumnTable(old.p_c[is_used], old.p_cplus[is_used], old.pair_support[is_used], confidence, pair_confidence)
    return Assessment(Alignment.from_columns(sequences, columns), table, residues)


def _of_unaligned_rows(family: Queries, columns: NDArray[np.int32], width: int) -> NDArray[np.bool_]:
    """Return which columns have a residue that was not offered for alignment: of a row set aside, or of a flank."""
    sequences, aside = family.sequences, sorted(family.aside)
    found = np.zeros(width, bool)
    found[columns[residues_of(sequences.offsets[aside], sequences.lengths[aside])]] = True
    if family.reading:
        found[columns[flank_bases(sequences, family.reading.flanks)]] = True
    return found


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
        pair_confidence=(np.bincount(theirs, residues) / np.bincount(theirs)).round(6),
    )
    return Assessment(given, found, residues)


def assess_whole(dag: Dag, given: Alignment, label: str) -> Assessment:
    """Assess anyone's alignment of a whole family, from the DAG of its backbone."""
    given.sequences.rows_of(dag.sequences, label, "the DAG", allow_extra=True)
    summary = minrisk(dag)
    backbone = summary.assessment
    genetic_code = backbone.reading.genetic_code if backbone.reading else None
    reading = read_quietly(given.sequences, genetic_code, None) if genetic_code else None
    family = Queries(given.sequences, reading=reading)
    own = whole_family(backbone, Addition(backbone_target(summary, family), family, None))
    return replace(_transferred(own, given), reading=reading)
