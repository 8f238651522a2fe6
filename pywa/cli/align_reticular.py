"""Align sequences progressively, keeping a network of good alignments at each step.

Example:
    align-reticular family.fasta -t 200 -o aligned.fasta --dag network.dag
"""

import argparse

from pywa.cli import options
from pywa.cli.command import Command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_sequences(parser)
    options.add_output(parser, "the alignment")
    options.add_format(parser)
    add, number = parser.add_argument, options.non_negative_float
    add("-t", "--threshold", type=number, default=100.0, metavar="T", help="percent more columns to keep (default 100)")
    add("--tree", type=options.InputPath, default="upgma", metavar="TREE", help="upgma (default), nj, or a Newick file")
    add("--dag", type=options.OutputPath, metavar="FILE", help="write the final network, with Boltzmann weights")
    add("--temperature", type=number, default=1.0, metavar="T", help="of those weights (default 1)")
    add = parser.add_argument_group("scores").add_argument
    add(
        "--matrix",
        type=options.InputPath,
        metavar="NAME",
        help="such as PAM250, or a file (default: BLOSUM62 in half bits)",
    )
    add("--gap-open", type=number, metavar="X", help="cost of a gap of one residue")
    add("--gap-extend", type=number, metavar="X", help="cost of each further residue")
    add("--indel-score", choices=["pairwise", "simple"], default="pairwise", help="simple ignores gaps already made")
    add("--no-weights", action="store_true", help="count all sequences alike")
    add("--no-hydrophilic", action="store_true", help="do not make gaps cheaper in hydrophilic runs")


def run(arguments: argparse.Namespace) -> None:
    from pywa.aligners.reticular.aligner import align_reticular
    from pywa.dag.storage import write_dag
    from pywa.io.reading import read_sequences

    names = "tree", "matrix", "gap_open", "gap_extend", "indel_score", "alphabet", "threads"
    result = align_reticular(
        read_sequences(arguments.sequences),
        arguments.threshold,
        weights=not arguments.no_weights,
        hydrophilic=not arguments.no_hydrophilic,
        **{name: getattr(arguments, name) for name in names},
    )
    if arguments.dag:
        write_dag(result.dag(arguments.temperature), arguments.dag)
    options.write_result(result.alignment, arguments)


main = Command("align-reticular", __doc__, add_arguments, run)
