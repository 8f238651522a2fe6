"""Write one self-contained web page that shows the alignment and its uncertainty.

Give the samples, not a single .dag, for the page to say whether they were enough.

Example:
    render-report chain1.log chain2.log --burn-in 0.25 -o report.html --figure alignment.svg
"""

import argparse
from typing import TYPE_CHECKING

from pywa.cli import options
from pywa.cli.command import Command

if TYPE_CHECKING:
    from pywa.confidence.assessment import Assessment
    from pywa.dag.graph import Dag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, "the page")
    add = parser.add_argument
    add("--alignment", type=options.InputPath, metavar="FILE", help="show this alignment, not the summary")
    add(
        "--figure",
        type=options.OutputPath,
        metavar="FILE",
        help="also draw it, as PNG if FILE ends in .png, or else SVG",
    )
    add("--figure-columns", type=options.positive_int, default=90, metavar="N", help="columns in a block (default 90)")
    add("--codons", action="store_true", help="let the page trim whole codons")
    options.add_analysis(parser)


def _warn_unused(arguments: argparse.Namespace) -> None:
    if not arguments.figure:
        options.warn_unused(arguments, ["--figure-columns"], "without --figure")
    if arguments.alignment:
        decoding = ["--loss", "-g"] if arguments.trees else ["--loss", "-g", "--pairs"]
        options.warn_unused(arguments, decoding, "with --alignment, since no summary is made")


def _assessed(dag: "Dag", path: str, codons: bool) -> "Assessment":
    from pywa.coding.layout import layout_in_frame
    from pywa.io.reading import read_alignment
    from pywa.pipeline.assess import assess

    given = read_alignment(path)
    found = assess(dag, given if dag.is_backbone else given.matched_to(dag.sequences, path, "the samples"), path)
    if codons:
        layout_in_frame(found.alignment, path, reading=found.reading)
    return found


def run(arguments: argparse.Namespace) -> None:
    from pywa.alphabet import alphabet_of
    from pywa.coding.layout import layout_in_frame
    from pywa.dag.pooling import open_parts, pool_and_compare
    from pywa.pipeline.stages import accuracy_of, reference_of, summary_of
    from pywa.pipeline.trees import given_trees
    from pywa.report.figure import write_figure
    from pywa.report.page import Report, write_page

    chosen = options.job_options(arguments)
    chosen.warn_of_unused()
    _warn_unused(arguments)
    reference = reference_of(chosen)
    dag, convergence = pool_and_compare(open_parts(arguments.inputs, chosen.selection), chosen.pairs)
    options.warn_of_one_alignment(dag)
    if arguments.alignment:
        assessment = _assessed(dag, arguments.alignment, chosen.codons)
    else:
        assessment = summary_of(dag, chosen, arguments.threads).assessment
        if chosen.codons:
            layout_in_frame(assessment.alignment, "the summary alignment", reading=assessment.reading)
    report = Report(
        assessment,
        alphabet_of(dag.sequences, chosen.alphabet),
        main.recorded(arguments),
        dag=dag,
        convergence=convergence,
        trees=given_trees(dag, chosen, arguments.threads),
        accuracy=accuracy_of(assessment.alignment, reference),
        codons=chosen.codons,
    )
    if arguments.figure:
        write_figure(assessment, arguments.figure, wrap=arguments.figure_columns)
    write_page(report, arguments.output)


main = Command("render-report", __doc__, add_arguments, run)
