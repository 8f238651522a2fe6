"""The options that choose and steer a sampler, which `sample-alignments` and `pywa run` share; and `--orient`."""

import argparse
from typing import TYPE_CHECKING

from pywa.cli import options
from pywa.samplers.table import DEFAULT_METHOD, OWN_OPTIONS, SAMPLERS

if TYPE_CHECKING:
    from pywa.samplers.sampling import Request
    from pywa.sequences import Sequences

# Those that say nothing to a run on samples.
FLAGS = ("--samples", "--method", "--guide-tree", "--orient", "--no-screen")


def add_orient(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--orient", action="store_true", help="turn sequences on the other strand to the majority's")


def add_screening(parser: argparse.ArgumentParser) -> None:
    add_orient(parser)
    parser.add_argument(
        "--no-screen", action="store_true", help="align every sequence, even a reversed or unrelated one"
    )


def sequences_to_align(arguments: argparse.Namespace) -> "Sequences":
    """For the executables that make one alignment, and take `--orient` without the rest of the screening."""
    import logging

    from pywa.io.reading import read_sequences

    sequences = read_sequences(arguments.sequences)
    if not arguments.orient:
        return sequences
    from pywa.screening.screen import oriented

    found = oriented(sequences, arguments.alphabet)
    for message in found.messages():
        logging.getLogger(__name__).warning("%s", message)
    return found.sequences


def add_sampling(parser: argparse.ArgumentParser) -> None:
    usual = SAMPLERS[DEFAULT_METHOD].default_count
    unusual = (f", or {one.default_count} for {name}" for name, one in SAMPLERS.items() if one.default_count != usual)
    methods = "; ".join(f"{name}: {sampler.summary}" for name, sampler in SAMPLERS.items())
    add = parser.add_argument
    add(
        "-n",
        "--samples",
        type=options.positive_int,
        metavar="N",
        help=f"alignments to draw (default {usual}{''.join(unusual)})",
    )
    add(
        "--method",
        choices=list(SAMPLERS),
        default=DEFAULT_METHOD,
        help=f"how to sample. {methods} (default {DEFAULT_METHOD})",
    )
    add("--guide-tree", type=options.InputPath, metavar="FILE", help="sample under this topology; lengths are fitted")
    options.add_codons(parser)
    add_screening(parser)


def request_of(arguments: argparse.Namespace) -> "Request":
    from pywa.samplers.sampling import Request

    own = {name: value for name in OWN_OPTIONS if (value := getattr(arguments, name, None)) is not None}
    return Request(
        method=arguments.method,
        count=arguments.samples,
        first=getattr(arguments, "first", 1),
        codons=arguments.codons,
        genetic_code=arguments.genetic_code,
        alphabet=arguments.alphabet,
        seed=arguments.seed,
        screen=not arguments.no_screen,
        orient=arguments.orient,
        options=own,
    )
