"""The options that choose and steer a sampler, which `sample-alignments` and `pywa run` share."""

import argparse
from typing import TYPE_CHECKING

from pywa.cli import options
from pywa.samplers.table import DEFAULT_METHOD, OWN_OPTIONS, SAMPLERS

if TYPE_CHECKING:
    from pywa.samplers.sampling import Request

# Those that say nothing to a run on samples.
FLAGS = ("--samples", "--method", "--guide-tree", "--genetic-code")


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
    add("--method", choices=list(SAMPLERS), default=DEFAULT_METHOD, help=f"{methods} (default {DEFAULT_METHOD})")
    add("--guide-tree", type=options.InputPath, metavar="FILE", help="sample under this topology; lengths are fitted")
    options.add_codons(parser)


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
        options=own,
    )
