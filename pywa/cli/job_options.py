"""The options of the whole job, which `pywa run` and `pywa batch` share."""

import argparse

from pywa.cli import options
from pywa.errors import InputError


def add_job(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="DIR", help="the folder for the results")
    add("--params", type=options.InputPath, metavar="YAML", help="options from a file, such as 'burn-in: 0.25'")
    options.add_declared(parser, *options.names_in(None))
    options.add_group(parser, options.TREES)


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
