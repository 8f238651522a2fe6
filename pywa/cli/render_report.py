"""Write one self-contained web page that shows the alignment and its uncertainty.

Give the samples, not a single .dag, for the page to say whether they were enough.

Example:
    render-report chain1.log chain2.log --burn-in 0.25 -o report.html --figure alignment.svg
"""

import argparse

from pywa.cli import options
from pywa.cli.command import Command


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
    options.warn_unused_tree_options(arguments)
    if not arguments.figure:
        options.warn_unused(arguments, ["--figure-columns"], "without --figure")
    if arguments.alignment:
        decoding = ["--loss", "-g"] if arguments.trees else ["--loss", "-g", "--pairs"]
        options.warn_unused(arguments, decoding, "with --alignment, since no summary is made")


def run(arguments: argparse.Namespace) -> None:
    from pywa.confidence.trimming import require_whole_codons
    from pywa.dag.pooling import open_parts
    from pywa.job.analysis import Analysis, analyse
    from pywa.report.figure import write_figure
    from pywa.report.page import write_page

    _warn_unused(arguments)
    chosen = options.gathered(Analysis, arguments)
    parts = open_parts(arguments.inputs, chosen.selection)
    report, _ = analyse(parts, chosen, main.recorded(arguments), arguments.threads, arguments.alignment)
    assert report.dag
    options.warn_of_one_alignment(report.dag)
    if arguments.codons and not arguments.alignment:
        require_whole_codons(report.assessment.alignment, "the summary alignment")
    if arguments.figure:
        write_figure(report.assessment, arguments.figure, wrap=arguments.figure_columns)
    write_page(report, arguments.output)


main = Command("render-report", __doc__, add_arguments, run)
