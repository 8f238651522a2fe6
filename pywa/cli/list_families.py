"""Say which families some files and folders hold, and whether as sequences or samples.

A file is one family, and is told as 'pywa run' tells it. A folder is one family if its
files are alignments of the same sequences. Otherwise each file of sequences in it is one.

Example:
    list-families genes chains
"""

import argparse

from pywa.cli import options
from pywa.cli.command import Command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=options.InputPath, metavar="PATH", help="files or folders")
    options.add_output(parser, "the table, with each family's path and input_type")
    options.add_declared(parser, "input_type")


def run(arguments: argparse.Namespace) -> None:
    from pywa.batch.listing import ListedFamily, list_families
    from pywa.io.tables import write_table

    families = list(list_families(arguments.inputs, arguments.input_type))
    write_table(arguments.output, ListedFamily._fields, families)


main = Command("list-families", __doc__, add_arguments, run)
