"""Align sequences by FSA, which leaves unrelated residues unaligned and reaches long DNA.

It takes FSA's own options. On a cluster, compute the posteriors in chunks with the
same options, and anneal them in one job; the result is the same as on one machine.

Example:
    align-fsa family.fasta -o aligned.fasta --report report.html
    align-fsa big.fasta --fast --chunk 1/20 -o 1.pair
    align-fsa big.fasta --posteriors *.pair -o aligned.fasta
"""

import argparse
import re
from typing import TYPE_CHECKING

from pywa.cli import options
from pywa.cli.command import Command

if TYPE_CHECKING:
    from pywa.aligners.fsa.aligner import FsaResult

_STAGES = 12


def _chunk(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)) or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a chunk such as 3/20")
    return int(match[1]), int(match[2])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_sequences(parser)
    options.add_output(parser, "the alignment, or with --chunk its posteriors")
    options.add_format(parser)
    add, output = parser.add_argument, options.OutputPath
    add(
        "--stockholm",
        dest="format",
        action="store_const",
        const="stockholm",
        help="Stockholm, with accuracy as PP lines",
    )
    add("--columns", type=output, metavar="TSV", help="write the five measures of reliability for each column")
    add("--residues", type=output, metavar="TSV", help="and for each residue")
    add("--report", type=output, metavar="HTML", help="write a page with those, and the stages of the annealing")
    add = parser.add_argument_group("annealing").add_argument
    add("--gapfactor", type=options.non_negative_float, default=1.0, metavar="F", help="higher aligns less (default 1)")
    add("--maxsn", dest="gapfactor", action="store_const", const=0.0, help="align as much as possible")
    add("--refinement", type=options.non_negative_int, metavar="N", help="rounds at most (default: until none helps)")
    add = parser.add_argument_group("pair posteriors").add_argument
    add("--fast", action="store_true", help="compare only some pairs; for hundreds of sequences")
    add("--nolearn", action="store_true", help="keep the default parameters")
    add("--noindel2", action="store_true", help="one kind of gap, not short and long ones")
    add("--nucprot", "--codons", action="store_true", help="align coding DNA as protein, and keep the frame")
    options.add_genetic_code(add)
    add("--anchored", action="store_true", default=None, help="anchor every pair (default: only long ones)")
    add("--noanchored", dest="anchored", action="store_false", default=None, help="anchor none")
    add("--translated", action="store_true", help="find the anchors in protein space")
    add(
        "--anchors",
        "--mercator",
        type=options.InputPath,
        metavar="FILE",
        help="more anchors, from Mercator or exonerate",
    )
    add("--chunk", type=_chunk, metavar="K/N", help="only compute and store the K-th of N parts")
    add("--posteriors", type=options.InputPath, nargs="+", metavar="FILE", help="anneal these stored parts")


def _write_reliability(result: "FsaResult", arguments: argparse.Namespace) -> None:
    from pywa.alphabet import alphabet_of
    from pywa.confidence.assessment import Assessment, ColumnTable, residue_rows
    from pywa.io.tables import write_table

    alignment = result.alignment
    if arguments.columns:
        rows = zip(range(1, alignment.width + 1), *(values.tolist() for values in result.columns.values()), strict=True)
        write_table(arguments.columns, ["column", *result.columns], rows)
    if arguments.residues:
        header = [*Assessment.RESIDUE_HEADER[:-1], *result.residues]
        write_table(
            arguments.residues, header, residue_rows(alignment.sequences, alignment.columns, *result.residues.values())
        )
    if arguments.report:
        from pywa.report.page import Report, write_page

        assessment = Assessment(
            alignment, ColumnTable(*4 * [result.columns["accuracy"]]), result.residues["specificity"]
        )
        colourings = {name.capitalize(): values for name, values in result.residues.items()}
        alphabet, command = alphabet_of(alignment.sequences, arguments.alphabet), main.recorded(arguments)
        report = Report(
            assessment, alphabet, command, codons=arguments.nucprot, colourings=colourings, stages=result.stages
        )
        write_page(report, arguments.report)


def run(arguments: argparse.Namespace) -> None:
    from pywa.aligners.fsa.aligner import FsaJob
    from pywa.aligners.fsa.posteriors import PairOptions
    from pywa.errors import UsageError
    from pywa.io.formats.stockholm import stockholm_with_pp
    from pywa.io.output import write_text
    from pywa.io.reading import read_sequences

    if arguments.chunk and (arguments.posteriors or arguments.columns or arguments.residues or arguments.report):
        raise UsageError("--chunk only stores posteriors. Ask for the results in the job that has --posteriors")
    chosen = PairOptions(
        arguments.fast,
        not arguments.nolearn,
        3 if arguments.noindel2 else 5,
        arguments.anchored,
        arguments.translated,
        arguments.genetic_code,
        arguments.seed,
    )
    sequences = read_sequences(arguments.sequences)
    job = FsaJob(sequences, chosen, arguments.alphabet, arguments.nucprot, arguments.anchors, arguments.threads)
    if arguments.chunk:
        job.write_chunk(arguments.output, *arguments.chunk)
        return
    posteriors = job.stored_posteriors(arguments.posteriors) if arguments.posteriors else job.posteriors()
    result = job.anneal(posteriors, arguments.gapfactor, arguments.refinement, _STAGES if arguments.report else 0)
    _write_reliability(result, arguments)
    if arguments.format == "stockholm":
        write_text(
            arguments.output,
            stockholm_with_pp(result.alignment, result.residues["accuracy"], result.columns["accuracy"]),
        )
    else:
        options.write_result(result.alignment, arguments)


main = Command("align-fsa", __doc__, add_arguments, run)
