"""Give the log posterior of alignments under the DAG.

An alignment that is not a path of the DAG gets -inf. Alignments are numbered from 1.

Example:
    score-posterior family.dag --alignments candidates.efa
"""

import argparse

from pywa.cli import options
from pywa.cli.command import Command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    parser.add_argument(
        "--alignments",
        type=options.InputPath,
        required=True,
        metavar="FILE",
        help="the alignments to score, all of them",
    )
    options.add_output(parser, "the table")
    options.add_pairs(parser)


def run(arguments: argparse.Namespace) -> None:
    from pywa.dag.paths import ln_posteriors
    from pywa.io.reading import read_samples
    from pywa.io.tables import write_table

    options.warn_unused_alphabet(arguments)
    alignments = read_samples(arguments.alignments)
    dag = options.dag_of(arguments)
    if dag.is_backbone:
        alignments = alignments.matched_to(dag.sequences, "the DAG", allow_extra=True)
    values = ln_posteriors(dag, alignments, pairs=arguments.pairs)
    write_table(arguments.output, ["sample", "ln_posterior"], enumerate(values.tolist(), 1))


main = Command("score-posterior", __doc__, add_arguments, run)
