"""The options of the whole job, which `pywa run` and `pywa batch` share."""

import argparse
from typing import TYPE_CHECKING

from pywa.cli import options, sampler_options
from pywa.errors import InputError

if TYPE_CHECKING:
    from pywa.job.run import Job


def _backbone_size(text: str) -> int | str:
    if text in ("auto", "all"):
        return text
    if not text.isdecimal() or int(text) < 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not 'all', 'auto' or a whole number of 2 or more")
    return int(text)


def add_job(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="DIR", help="the folder for the results")
    add("--params", type=options.InputPath, metavar="YAML", help="options from a file, such as 'burn-in: 0.25'")
    add(
        "--input-type",
        choices=["auto", "sequences", "samples"],
        default="auto",
        help="what the input holds (default: told from its content)",
    )
    sampler_options.add_sampling(parser)
    add("--mask-stops", action="store_true", help="with --codons, write stops and partial codons as NNN")
    options.add_filter_threshold(add)
    add("--infer-tree", action="store_true", help="find a tree, with support that counts the doubt in the alignment")
    add(
        "--backbone",
        type=_backbone_size,
        default="auto",
        metavar="N",
        help="sample only N sequences, and align the whole family to their profile; 'all' samples every one "
        "(default: 50 in a large family, and otherwise all)",
    )
    options.add_analysis(parser)


def with_params(arguments: argparse.Namespace) -> argparse.Namespace:
    """The file's options go before the command line's, so that the command line wins."""
    if not arguments.params:
        return arguments
    from pywa.io.parameters import read_parameters

    parser: argparse.ArgumentParser = arguments.parser
    known = {name.lstrip("-"): name for action in parser._actions for name in action.option_strings}
    words = []
    for key, value in read_parameters(arguments.params, "pywa-options", 1).items():
        option = known.get(str(key).replace("_", "-"))
        if option is None or option in ("--params", "--help", "-h", "--version") or isinstance(value, list | dict):
            remedy = f"See '{parser.prog} --help'."
            raise InputError(f"{arguments.params}: {key!r} is not an option with one value. {remedy}")
        if value is not None and value is not False:
            words.append(option if value is True else f"{option}={value}")
    merged = parser.parse_intermixed_args([*words, *arguments.argv])
    merged.argv = arguments.argv
    return merged


def job_of(arguments: argparse.Namespace, command: str) -> "Job":
    """Also warns of the options that have no effect."""
    from pywa.io.reading import expand
    from pywa.job.analysis import Analysis
    from pywa.job.run import Job

    options.warn_unused_tree_options(arguments)
    if not arguments.codons:
        options.warn_unused(arguments, ["--mask-stops", "--genetic-code"], "without --codons")
    return Job(
        inputs=arguments.inputs,
        input_type=arguments.input_type,
        request=sampler_options.request_of(arguments),
        analysis=options.gathered(Analysis, arguments),
        command=command,
        mask_stops=arguments.mask_stops,
        filter_threshold=arguments.filter_threshold,
        infer_tree=arguments.infer_tree,
        backbone=arguments.backbone,
        placed=expand(placed) if (placed := getattr(arguments, "placed", None)) else (),
    )
