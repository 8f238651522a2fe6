"""Give the confidence of each column, residue and sequence of anyone's alignment.

The alignment must be of the same sequences as the samples. It can then be trimmed,
masked, weighted or annotated.

Example:
    score-confidence out/ensemble.dag --alignment mafft.fasta --trimmed trimmed.fasta --min-confidence 0.8
"""

import argparse
from typing import TYPE_CHECKING

from pywa.cli import options
from pywa.cli.command import Command

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from pywa.confidence.assessment import Assessment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    add = parser.add_argument
    add("--alignment", type=options.InputPath, required=True, metavar="FILE", help="the alignment to judge")
    options.add_output(parser, "the column table")
    add(
        "--min-confidence",
        type=options.probability,
        default=0.5,
        metavar="P",
        help="for trimming and masking (default 0.5)",
    )
    add("--codons", action="store_true", help="trim, mask and weight whole codons")
    options.add_format(parser)
    group = parser.add_argument_group("other outputs")
    for flag, kind, meaning in (
        ("--residues", "TSV", "the confidence of each residue"),
        ("--sequences", "TSV", "a score for each sequence, which shows those that do not belong"),
        ("--trimmed", "FILE", "the alignment without the columns below --min-confidence"),
        ("--column-map", "TSV", "the original number of each column that trimming keeps"),
        ("--masked", "FILE", "the alignment with X or N for the residues below --min-confidence"),
        ("--weights", "FILE", "column weights from 1 to 10, for RAxML-NG's --site-weights"),
        ("--weighted", "FILE", "the alignment with each column repeated that often, for IQ-TREE"),
        ("--jalview", "FILE", "a Jalview annotation file"),
        ("--stockholm", "FILE", "Stockholm with PP lines"),
    ):
        group.add_argument(flag, type=options.OutputPath, metavar=kind, help=meaning)


def _warn_unused(arguments: argparse.Namespace) -> None:
    filters = arguments.trimmed or arguments.column_map or arguments.masked
    if not filters:
        options.warn_unused(arguments, ["--min-confidence"], "without --trimmed, --column-map or --masked")
    if not (filters or arguments.weights or arguments.weighted):
        options.warn_unused(arguments, ["--codons"], "unless the alignment is trimmed, masked or weighted")
    if not (arguments.trimmed or arguments.masked or arguments.weighted):
        options.warn_unused(arguments, ["--format"], "without --trimmed, --masked or --weighted")
    if not arguments.masked:
        options.warn_unused_alphabet(arguments)


def _write_filtered(
    found: "Assessment", places: "NDArray[np.int64]", width: int, arguments: argparse.Namespace
) -> None:
    """The trimmed, masked and weighted outputs. `places` are the columns' numbers in a file that was `width` wide."""
    import logging

    import numpy as np

    from pywa.alignment import rows_of
    from pywa.alphabet import alphabet_of
    from pywa.confidence import trimming
    from pywa.io.output import write_text
    from pywa.io.tables import write_table
    from pywa.io.writing import format_rows

    alignment = found.alignment
    threshold = arguments.min_confidence
    kept = trimming.passing(found.columns.confidence, threshold, arguments.codons)
    weights = trimming.column_weights(found.columns.confidence, arguments.codons)

    def write_rows(path: str, rows: list[str]) -> None:
        write_text(path, format_rows(alignment.sequences, rows, arguments.format, arguments.alphabet))

    if arguments.trimmed:
        if not kept.any():
            log = logging.getLogger(__name__)
            log.warning("no column has confidence %g, so the trimmed alignment is empty", threshold)
        write_rows(arguments.trimmed, rows_of(alignment.letters[:, kept]))
    if arguments.column_map:
        write_table(arguments.column_map, ["column", "original_column"], enumerate((places[kept] + 1).tolist(), 1))
    if arguments.masked:
        mask = "X" if alphabet_of(alignment.sequences, arguments.alphabet).is_protein else "N"
        kept_residues = trimming.passing(found.residues, threshold, arguments.codons)
        write_rows(arguments.masked, trimming.masked_rows(alignment, kept_residues, mask))
    if arguments.weights:
        placed = np.ones(width, int)
        placed[places] = weights
        write_text(arguments.weights, " ".join(map(str, placed.tolist())) + "\n")
    if arguments.weighted:
        write_rows(arguments.weighted, trimming.weighted_rows(alignment, weights, arguments.codons))


def run(arguments: argparse.Namespace) -> None:
    from pywa.confidence.assessment import assess, residue_rows
    from pywa.confidence.trimming import require_whole_codons
    from pywa.io.formats.jalview import jalview_annotation
    from pywa.io.formats.stockholm import stockholm_with_pp
    from pywa.io.output import write_text
    from pywa.io.reading import read_placed_alignment
    from pywa.io.tables import write_table

    _warn_unused(arguments)
    alignment, places, width = read_placed_alignment(arguments.alignment)
    if arguments.codons:
        require_whole_codons(alignment, arguments.alignment)
    found = assess(options.dag_of(arguments), alignment, arguments.alignment)
    table = found.columns.placed(places, width)

    if arguments.residues:
        rows = residue_rows(alignment.sequences, places[alignment.columns], found.residues)
        write_table(arguments.residues, found.RESIDUE_HEADER, rows)
    if arguments.sequences:
        write_table(arguments.sequences, found.SEQUENCE_HEADER, found.sequence_rows())
    _write_filtered(found, places, width, arguments)
    if arguments.jalview:
        write_text(arguments.jalview, jalview_annotation(table.confidence))
    if arguments.stockholm:
        write_text(arguments.stockholm, stockholm_with_pp(alignment, found.residues, found.columns.confidence))
    write_table(arguments.output, table.HEADER, table.rows())


main = Command("score-confidence", __doc__, add_arguments, run)
