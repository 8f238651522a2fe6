"""Merge samples, chains and shards into one DAG of columns.

Merging is exact: the result does not depend on how the samples were ordered or split.

Example:
    build-dag chain1.cols chain2.cols --pairs -o family.dag
"""

import argparse

from pywa.cli import options
from pywa.cli.command import Command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, "the .dag file", required=True)
    options.add_pairs(parser, "also keep how often each column follows another, which other commands' --pairs needs")


def run(arguments: argparse.Namespace) -> None:
    from pywa.dag.storage import write_dag

    options.warn_unused_alphabet(arguments)
    write_dag(options.dag_of(arguments), arguments.output)


main = Command("build-dag", __doc__, add_arguments, run)
