"""Write alignments that let any tree program allow for the doubt in the alignment.

The folder gets concatenated.fasta, from which to infer the tree, and replicate-0001.fasta
and so on. Each replicate is a bootstrap of the columns of a newly drawn alignment. Infer
a tree from each, and give those to tree-support. They replace all earlier replicates in
the folder.

Example:
    write-replicates out/ensemble.dag -n 100 -o replicates
"""

import argparse
import os
import re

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
    from pywa.io.transaction import all_or_none
    from pywa.sequences import list_names

    log = logging.getLogger(__name__)
    folder = Path(arguments.output)
    paths = [folder / f"replicate-{number:04}.fasta" for number in range(1, arguments.n + 1)]
    concatenated = folder / "concatenated.fasta"
    earlier = sorted(folder.glob("replicate-[0-9][0-9][0-9][0-9]*"))
    stale = sorted({path for path in earlier if re.fullmatch(r"replicate-\d+\.fasta", path.name)} - set(paths))
    if folder.is_dir():
        guard_outputs(arguments, [str(path) for path in (concatenated, *paths, *stale)])
    elif os.path.lexists(folder):
        raise UsageError(f"the output {folder} is a file. Name a folder")
    if not arguments.codons:
        options.warn_unused(arguments, ["--genetic-code"], "without --codons")
    dag = options.dag_of(arguments)
    genetic_code = dag.genetic_code(arguments.genetic_code) if arguments.codons else None
    replicates = Replicates.of(dag, genetic_code, arguments.alphabet, arguments.seed, arguments.threads)
    if left_out := replicates.letters.left_out(dag.sequences):
        log.warning("left out %s: not aligned with any of the sequences that are written", list_names(left_out))
    joined = replicates.concatenated(arguments.concatenate)
    folder.mkdir(parents=True, exist_ok=True)
    with all_or_none() as transaction:
        for path in stale:
            transaction.remove(str(path))
        for number, path in enumerate(paths, 1):
            write_text(path, replicates.replicate(number))
        write_text(concatenated, joined)
    if stale:
        log.info("removed %d replicates of an earlier run", len(stale))
    if derived := sorted(set(earlier) - {*paths, *stale}):
        names = list_names((path.name for path in derived), most=2)
        log.warning("%s has %s, made from earlier replicates. Remove them before you infer trees", folder, names)


main = Command("write-replicates", __doc__, add_arguments, run)
