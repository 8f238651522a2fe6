"""Count the alignments that the DAG holds, exactly.

Example:
    count-paths family.dag
"""

import argparse

from pywa.cli import options
from pywa.cli.command import Command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, "the table")
    options.add_pairs(parser, "count without crossovers: join columns only as some sample did")


def run(arguments: argparse.Namespace) -> None:
    from pywa.dag.paths import dag_size
    from pywa.io.tables import write_table

    options.warn_unused_alphabet(arguments)
    size = dag_size(options.dag_of(arguments), arguments.pairs)
    write_table(arguments.output, list(size), [size.values()])


main = Command("count-paths", __doc__, add_arguments, run)
