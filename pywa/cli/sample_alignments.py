"""Draw many plausible alignments of raw sequences.

The default method draws from pair posteriors, and is the most accurate. The matrix
method runs a Markov chain over substitution matrices, and aligns under each.

Example:
    sample-alignments family.fasta -n 200 -o samples.efa.gz
    sample-alignments family.fasta --method matrix --trace trace.log -o samples.efa.gz
"""

import argparse
from typing import TYPE_CHECKING, Any

from pywa.cli import options
from pywa.cli.command import Command
from pywa.errors import UsageError

if TYPE_CHECKING:
    from pywa.samples import Samples
    from pywa.sequences import Sequences


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_sequences(parser)
    options.add_output(parser, "the samples, as ensemble FASTA")
    options.add_format(parser)
    add, count = parser.add_argument, options.positive_int
    add("-n", "--samples", type=count, metavar="N", help="how many (default 100, or 3000 for matrix)")
    add("--method", choices=["posterior", "matrix"], default="posterior", help="default: posterior")
    add(
        "--first",
        type=count,
        default=1,
        metavar="K",
        help="to split a run: start at this sample, or for matrix this chain",
    )
    options.add_codons(parser)
    add = parser.add_argument_group("the matrix method").add_argument
    add(
        "--warm-up",
        type=options.non_negative_int,
        metavar="N",
        help="iterations that tune and are dropped (default 1500)",
    )
    add("--chains", type=count, metavar="N", help="share the samples among this many chains (default 1)")
    add("--trace", type=options.OutputPath, metavar="TSV", help="write a trace that Tracer opens")
    add("--matrices", type=options.OutputPath, metavar="TSV", help="write each sample's matrix")


def _by_matrices(sequences: "Sequences", arguments: argparse.Namespace, common: dict[str, Any]) -> "Samples":
    import logging

    import numpy as np

    from pywa.alphabet import DNA, PROTEIN
    from pywa.io.tables import write_table
    from pywa.samplers.matrix import sample_matrices

    chosen = {name: value for name in ("warm_up", "chains") if (value := getattr(arguments, name)) is not None}
    found = sample_matrices(sequences, arguments.samples or 3000, first_chain=arguments.first, **chosen, **common)
    log = logging.getLogger(__name__)
    log.info("acceptance rates: %s", ", ".join(f"{move} {rate:.2f}" for move, rate in found.acceptance.items()))
    log.info(
        "effective sample sizes: %s", ", ".join(f"{name} {size:.0f}" for name, size in found.effective_sizes.items())
    )
    if arguments.trace:
        values = (series.tolist() for series in found.trace.values())
        write_table(arguments.trace, ["state", *found.trace], zip(range(len(found.matrices)), *values, strict=True))
    if arguments.matrices:
        letters = DNA.states if found.matrices.shape[1] == 4 else PROTEIN.states
        rows, columns = np.tril_indices(len(letters))
        header = ["sample", *(letters[row] + letters[column] for row, column in zip(rows, columns, strict=True))]
        entries = found.matrices[:, rows, columns].astype(float).round(4)
        write_table(arguments.matrices, header, ([number, *one.tolist()] for number, one in enumerate(entries, 1)))
    return found.samples


def run(arguments: argparse.Namespace) -> None:
    if arguments.method != "matrix" and any(
        getattr(arguments, name) is not None for name in ("warm_up", "chains", "trace", "matrices")
    ):
        raise UsageError("--warm-up, --chains, --trace and --matrices need --method matrix")
    from pywa.io.reading import read_sequences
    from pywa.io.writing import write_samples
    from pywa.samplers.posterior.sampler import sample_alignments

    common = {name: getattr(arguments, name) for name in ("codons", "genetic_code", "alphabet", "seed", "threads")}
    sequences = read_sequences(arguments.sequences)
    if arguments.method == "matrix":
        samples = _by_matrices(sequences, arguments, common)
    else:
        samples = sample_alignments(sequences, arguments.samples or 100, first=arguments.first, **common)
    write_samples(samples, arguments.output, arguments.format, arguments.alphabet)


main = Command("sample-alignments", __doc__, add_arguments, run)
