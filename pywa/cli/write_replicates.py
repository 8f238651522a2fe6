"""Write alignments that let any tree program allow for the doubt in the alignment.

The folder gets concatenated.fasta, from which to infer the tree, and replicate-0001.fasta
and so on. Each replicate is a bootstrap of the columns of a newly drawn alignment. Infer
a tree from each, and give those to tree-support.

Example:
    write-replicates out/ensemble.dag -n 100 -o replicates
"""

import argparse
import os

from pywa.cli import options
from pywa.cli.command import Command, guard_outputs
from pywa.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="DIR", help="the folder for the alignments")
    add("-n", type=options.non_negative_int, default=100, help="how many replicates to write (default 100)")
    add("--concatenate", type=options.positive_int, default=16, metavar="N", help="alignments to join (default 16)")
    add("--codons", action="store_true", help="draw whole codons, and write stops and partial codons as gaps")
    options.add_declared(parser, "genetic_code")


def run(arguments: argparse.Namespace) -> None:
    import logging
    from pathlib import Path

    from pywa.export.replicates import Replicates
    from pywa.io.output import write_text
    from pywa.sequences import list_names

    log = logging.getLogger(__name__)
    folder = Path(arguments.output)
    paths = [folder / f"replicate-{number:04}.fasta" for number in range(1, arguments.n + 1)]
    concatenated = folder / "concatenated.fasta"
    if folder.is_dir():
        guard_outputs(arguments, [str(path) for path in (concatenated, *paths)])
    elif os.path.lexists(folder):
        raise UsageError(f"the output {folder} is a file. Name a folder")
    if not arguments.codons:
        options.warn_unused(arguments, ["--genetic-code"], "without --codons")
    genetic_code = arguments.genetic_code if arguments.codons else None
    dag = options.dag_of(arguments)
    replicates = Replicates.of(dag, genetic_code, arguments.alphabet, arguments.seed, arguments.threads)
    if left_out := replicates.letters.left_out(dag.sequences):
        log.warning("left out %s: not aligned with any of the sequences that are written", list_names(left_out))
    joined = replicates.concatenated(arguments.concatenate)
    folder.mkdir(parents=True, exist_ok=True)
    write_text(concatenated, joined)
    for number, path in enumerate(paths, 1):
        write_text(path, replicates.replicate(number))
    if stale := set(folder.glob("replicate-*.fasta")) - set(paths):
        log.warning("%s is left from an earlier run, and so are %d more", min(stale), len(stale) - 1)


main = Command("write-replicates", __doc__, add_arguments, run)
