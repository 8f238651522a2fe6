"""Store samples as coded columns, compactly and in order.

A .cols file reads faster than text, and every executable takes it in place of the samples.

Example:
    encode-columns chain1.log --burn-in 0.25 -o chain1.cols
"""

import argparse

from pywa.cli import options
from pywa.cli.command import Command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser, "sample files or folders, or .cols files")
    options.add_output(parser, "the .cols file, or with --tsv the table")
    parser.add_argument(
        "--tsv", action="store_true", help="write a table of the codes (equation 1 of Herman et al. 2015)"
    )


def run(arguments: argparse.Namespace) -> None:
    import sys

    from pywa.errors import UsageError
    from pywa.io.formats.cols import column_codes, write_cols
    from pywa.io.output import open_output
    from pywa.io.reading import read_samples
    from pywa.io.tables import write_table

    if arguments.output == "-" and not arguments.tsv and sys.stdout.isatty():
        raise UsageError("a .cols file is binary. Name one with -o, or ask for text with --tsv")
    options.warn_unused_alphabet(arguments)
    samples = read_samples(arguments.inputs, **options.selection_of(arguments))
    if arguments.tsv:
        write_table(arguments.output, ["sample", "column", *samples.sequences.names], column_codes(samples))
        return
    with open_output(arguments.output) as stream:
        write_cols(samples, stream)


main = Command("encode-columns", __doc__, add_arguments, run)
