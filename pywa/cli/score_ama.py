"""Score the accuracy of alignments against a reference.

SP (sum of pairs) is the share of the reference's residue pairs that are found, and TC
(total column) the share of its columns. PPV (positive predictive value) is the share of
the aligned pairs that are right. AMA (alignment metric accuracy) counts gaps too.

SP and TC count the reference's upper-case columns, or all where it has one case.
A test alignment may hold more sequences than the reference.

Example:
    score-ama --reference true.fasta summary.fasta mafft.fasta --samples chain1.log
"""

import argparse
from itertools import chain
from typing import TYPE_CHECKING

from pywa.cli import options
from pywa.cli.command import Command

if TYPE_CHECKING:
    from pywa.accuracy.scores import Reference
    from pywa.samples import Samples


def add_arguments(parser: argparse.ArgumentParser) -> None:
    path = options.InputPath
    parser.add_argument("tests", nargs="+", type=path, metavar="TEST", help="files or folders of alignments to score")
    parser.add_argument("--reference", type=path, required=True, metavar="REF", help="the true alignment")
    parser.add_argument(
        "--samples",
        type=path,
        action="append",
        metavar="INPUT",
        help="also give the share of these samples that each alignment beats; may be repeated. "
        "--burn-in, --thin and --max-samples then apply to these, and otherwise to each TEST",
    )
    options.add_output(parser, "the table")
    options.add_group(parser, options.READING)


def _for_ranks(reference: "Reference", samples: "Samples") -> "Reference":
    """Among the samples of a backbone, an alignment is ranked on the rows that they have."""
    from pywa.accuracy.scores import Reference

    sampled = set(samples.sequences.names)
    rows = [row for row, name in enumerate(reference.alignment.sequences.names) if name in sampled]
    if not samples.is_backbone or len(rows) < 2:
        return reference
    return Reference(reference.alignment[rows], reference.label)


def run(arguments: argparse.Namespace) -> None:
    import numpy as np

    from pywa.accuracy.scores import Accuracy, Reference, rank_scores
    from pywa.io.reading import expand, read_alignment, read_samples
    from pywa.io.tables import write_table

    options.warn_unused_alphabet(arguments)
    reference = Reference(read_alignment(arguments.reference), arguments.reference)
    selection = options.selection_of(arguments)
    header = ["file", "sample", *Accuracy._fields]
    if arguments.samples:
        files = (read_samples(path, **selection) for path in expand(arguments.samples))
        first = next(files)
        ranking = _for_ranks(reference, first)
        among = np.concatenate([ranking.score(samples) for samples in chain([first], files)])
        header += [f"rank_{name}" for name in Accuracy._fields]
    rows = []
    for path in expand(arguments.tests):
        tests = read_samples(path, **({} if arguments.samples else selection))
        scores = reference.score(tests)
        if arguments.samples:
            ranked = scores if ranking is reference else ranking.score(tests)
            scores = np.hstack([scores, rank_scores(ranked, among)])
        rows += [[path, number, *row] for number, row in enumerate(scores.tolist(), 1)]
    write_table(arguments.output, header, rows)


main = Command("score-ama", __doc__, add_arguments, run)
