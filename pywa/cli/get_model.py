"""Download a protein language model, which aligns distant proteins far better.

It goes into the folder that PYWA_MODELS names, or else ~/.cache/pywa/models, and its
checksum is tested. Runs then use the default model unasked, and another if
--language-model names it. No other command uses the network.

The models are ESM-2 (Lin et al. 2023), which Meta publishes under the MIT licence.

Example:
    pywa get-model
    pywa get-model esm2-150M
    pywa get-model /shared/esm2_t12_35M_UR50D
"""

import argparse
import logging

from pywa.cli.command import Command
from pywa.pairs.language.table import DEFAULT_MODEL, MODELS

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = " or ".join(f"{name} ({checkpoint.size / 1e6:.0f} MB)" for name, checkpoint in MODELS.items())
    about = f"{names}; or a folder to copy one from (default {DEFAULT_MODEL})"
    parser.add_argument("source", nargs="?", default=DEFAULT_MODEL, metavar="NAME", help=about)


def run(arguments: argparse.Namespace) -> None:
    from pywa.io.output import write_text
    from pywa.pairs.language.fetching import get_model

    checkpoint, path = get_model(arguments.source)
    if checkpoint.name != DEFAULT_MODEL:
        log.info("a run uses it only with --language-model %s", checkpoint.name)
    write_text("-", f"{path.parent}\n")


main = Command("pywa get-model", __doc__, add_arguments, run)
