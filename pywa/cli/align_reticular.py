"""Align sequences progressively, keeping a network of good alignments at each step.

Example:
    align-reticular family.fasta -t 200 -o aligned.fasta --dag network.dag
"""

import argparse
from typing import TYPE_CHECKING

from pywa.cli import options, sampler_options
from pywa.cli.command import Command

if TYPE_CHECKING:
    from pywa.sequences import Sequences


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_sequences(parser)
    options.add_declared(parser, "orient")
    options.add_output(parser, "the alignment")
    options.add_format(parser)
    number = options.non_negative_float
    add = parser.add_argument
    add(
        "-t",
        "--threshold",
        type=number,
        default=100.0,
        metavar="T",
        help="size of each network, as percent more columns than one alignment has (default 100)",
    )
    add(
        "--tree",
        type=options.InputPath,
        default="upgma",
        metavar="TREE",
        help="the guide tree: upgma (default), nj, or a Newick file",
    )
    add("--dag", type=options.OutputPath, metavar="FILE", help="write the final network, with Boltzmann weights")
    add(
        "--temperature",
        type=number,
        default=1.0,
        metavar="T",
        help="with --dag, higher spreads the weights more evenly (default 1)",
    )
    add = parser.add_argument_group("scores").add_argument
    add(
        "--matrix",
        type=options.InputPath,
        metavar="NAME",
        help="the substitution matrix, such as PAM250, or its file (default: BLOSUM62 in half bits)",
    )
    add("--gap-open", type=number, metavar="X", help="cost of a gap of one residue")
    add("--gap-extend", type=number, metavar="X", help="cost of each further residue")
    add(
        "--indel-score",
        choices=["pairwise", "simple"],
        default="pairwise",
        help="score a gap for each pair of rows (default), or simply, ignoring the gaps already made",
    )
    add("--no-weights", action="store_true", help="count all sequences alike")
    add("--no-hydrophilic", action="store_true", help="do not make gaps cheaper in hydrophilic runs")


def _warn_unused(arguments: argparse.Namespace, sequences: "Sequences") -> None:
    from pywa.alphabet import alphabet_of

    options.warn_unused(arguments, ["--seed"], "here, since nothing is random")
    if not arguments.dag:
        options.warn_unused(arguments, ["--temperature"], "without --dag")
    if not alphabet_of(sequences, arguments.alphabet).is_protein:
        options.warn_unused(arguments, ["--no-hydrophilic"], "on nucleotides")


def run(arguments: argparse.Namespace) -> None:
    from pywa.aligners.reticular.aligner import align_reticular
    from pywa.dag.storage import write_dag

    sequences = sampler_options.sequences_to_align(arguments)
    _warn_unused(arguments, sequences)
    result = align_reticular(
        sequences,
        arguments.threshold,
        tree=arguments.tree,
        matrix=arguments.matrix,
        gap_open=arguments.gap_open,
        gap_extend=arguments.gap_extend,
        indel_score=arguments.indel_score,
        weights=not arguments.no_weights,
        hydrophilic=not arguments.no_hydrophilic,
        alphabet=arguments.alphabet,
        threads=arguments.threads,
    )
    if arguments.dag:
        write_dag(result.dag(arguments.temperature), arguments.dag)
    options.write_result(result.alignment, arguments)


main = Command("align-reticular", __doc__, add_arguments, run)
