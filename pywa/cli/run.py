"""The whole job: the best alignment, the confidence of each column, and a report.

The input is one file of raw sequences, or the samples of a program such as StatAlign,
BAli-Phy or MUSCLE 5, with one file for each chain. The folder gets alignment.fasta,
filtered.fasta (for tree and selection programs), columns.tsv, ensemble.dag, summary.json
and report.html; from sequences also samples.efa.gz and sequences.tsv, which flags those
that do not belong; with --infer-tree best.nwk and splits.tsv; and with --trees
topologies.tsv and best.nwk.

Example:
    pywa run family.fasta -o out
    pywa run genes.fasta --codons --infer-tree -o out
    pywa run chain1.log chain2.log --burn-in 0.25 --trees chain1.trees -o out
"""

import argparse
import os

from pywa.cli import options, sampler_options
from pywa.cli.command import Command, guard_outputs
from pywa.errors import InputError, UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser, "a file of sequences; or sample files or folders, .cols or .dag files")
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="DIR", help="the folder for the results")
    add("--params", type=options.InputPath, metavar="YAML", help="options from a file, such as 'burn-in: 0.25'")
    add("--input-type", choices=["auto", "sequences", "samples"], default="auto", help="default: told from the content")
    sampler_options.add_sampling(parser)
    add("--mask-stops", action="store_true", help="with --codons, write stops and partial codons as NNN")
    options.add_filter_threshold(add)
    add("--infer-tree", action="store_true", help="find a tree, with support that counts the doubt in the alignment")
    options.add_analysis(parser)


def _with_params(arguments: argparse.Namespace) -> argparse.Namespace:
    """The file's options go before the command line's, so that the command line wins."""
    from pywa.io.parameters import read_parameters

    parser = main.parser()
    known = {name.lstrip("-"): name for action in parser._actions for name in action.option_strings}
    words = []
    for key, value in read_parameters(arguments.params, "pywa-options", 1).items():
        option = known.get(str(key).replace("_", "-"))
        if option is None or option in ("--params", "--help", "-h", "--version") or isinstance(value, list | dict):
            raise InputError(f"{arguments.params}: {key!r} is not an option with one value. See 'pywa run --help'.")
        if value is not None and value is not False:
            words.append(option if value is True else f"{option}={value}")
    merged = parser.parse_intermixed_args([*words, *arguments.argv])
    merged.argv = arguments.argv
    merged.parser = parser
    return merged


def run(arguments: argparse.Namespace) -> None:
    from pywa.job.analysis import Analysis
    from pywa.job.run import OUTPUT_FILES, Job, run_job

    if arguments.params:
        arguments = _with_params(arguments)
    folder = arguments.output
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise UsageError(f"the output {folder} is a file. Name a folder")
    if os.path.isdir(folder):
        guard_outputs(arguments, [os.path.join(folder, name) for name in OUTPUT_FILES])
    options.warn_unused_tree_options(arguments)
    if not arguments.codons:
        options.warn_unused(arguments, ["--mask-stops", "--genetic-code"], "without --codons")
    job = Job(
        inputs=arguments.inputs,
        input_type=arguments.input_type,
        request=sampler_options.request_of(arguments),
        analysis=options.gathered(Analysis, arguments),
        command=main.recorded(arguments),
        mask_stops=arguments.mask_stops,
        filter_threshold=arguments.filter_threshold,
        infer_tree=arguments.infer_tree,
    )
    if run_job(job, folder, arguments.threads)["input_type"] == "samples":
        options.warn_unused(arguments, sampler_options.FLAGS, "on samples")


main = Command("pywa run", __doc__, add_arguments, run)
