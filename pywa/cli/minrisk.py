"""Find the best single alignment, with a probability for each column.

Example:
    minrisk chain1.log chain2.log --burn-in 0.25 -o summary.fasta --scores columns.tsv
"""

import argparse

from pywa.cli import options
from pywa.cli.command import Command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, "the summary alignment")
    options.add_format(parser)
    options.add_loss(parser)
    options.add_pairs(parser, "join columns only as some sample did; --loss map then uses pair marginals")
    parser.add_argument("--scores", type=options.OutputPath, metavar="TSV", help="write the column table")


def run(arguments: argparse.Namespace) -> None:
    from pywa.confidence.summary import minrisk
    from pywa.io.tables import write_table

    options.warn_unused_alphabet(arguments)
    dag = options.dag_of(arguments)
    summary = minrisk(dag, arguments.loss, arguments.g, pairs=arguments.pairs, threads=arguments.threads)
    if arguments.scores:
        write_table(arguments.scores, summary.columns.HEADER, summary.columns.rows())
    options.write_result(summary.alignment, arguments)


main = Command("minrisk", __doc__, add_arguments, run)
