"""Align sequences by ProbCons: pair-HMM posteriors, consistency and refinement.

It takes ProbCons's own options. For a more accurate alignment with calibrated
confidence, use 'pywa run'.

Example:
    align-probcons family.fasta -o aligned.fasta -annot reliability.txt
"""

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pywa.cli import options
from pywa.cli.command import Command, guard_outputs

if TYPE_CHECKING:
    from pywa.alignment import Alignment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_sequences(parser)
    options.add_output(parser, "the alignment")
    options.add_format(parser)
    add, count = parser.add_argument, options.non_negative_int
    add("-clustalw", dest="format", action="store_const", const="clustal", help="the same as --format clustal")
    add("-c", "--consistency", type=count, default=2, metavar="N", help="rounds of consistency (default 2)")
    add(
        "-ir", "--iterative-refinement", type=count, default=100, metavar="N", help="rounds of refinement (default 100)"
    )
    add("--linkage", choices=["average", "product"], default="average", help="of the guide tree; product is ProbCons's")
    add("-annot", "--annot", type=options.OutputPath, metavar="FILE", help="write each column's reliability, 0 to 100")
    add("-pairs", "--pairs", action="store_true", help="align each pair alone, and write one after another")
    add("-viterbi", "--viterbi", action="store_true", help="the same, by each pair's likeliest path")
    add("--pairs-dir", metavar="DIR", help="write each pair to its own file, NAME1-NAME2.fasta, as ProbCons does")
    add = parser.add_argument_group("the model").add_argument
    add("--states", type=int, choices=[3, 5], default=5, help="one kind of gap, or short and long ones (default 5)")
    add("-p", "--paramfile", "--params", type=options.InputPath, metavar="YAML", help="start from this model")
    add("-pre", "--pre-training", type=count, default=0, metavar="N", help="rounds of EM on these sequences first")
    add("-e", "--emissions", action="store_true", help="train the emissions too, not only the gaps")
    add("-t", "--train", type=options.OutputPath, metavar="YAML", help="save the model; -pre then defaults to 20")


def _write_pairs(alignments: "Iterable[Alignment]", arguments: argparse.Namespace) -> None:
    import os
    from urllib.parse import quote

    from pywa.io.output import write_text
    from pywa.io.writing import format_rows, write_alignment

    if not arguments.pairs_dir:
        texts = (format_rows(pair.sequences, pair.rows, arguments.format, arguments.alphabet) for pair in alignments)
        write_text(arguments.output, (text + "\n" for text in texts))
        return
    os.makedirs(arguments.pairs_dir, exist_ok=True)
    taken: set[str] = set()
    for number, pair in enumerate(alignments, 1):
        stem = "-".join(quote(name, safe="")[:100] for name in pair.sequences.names)
        stem += f".{number}" if stem.lower() in taken else ""
        taken.add(stem.lower())
        path = os.path.join(
            arguments.pairs_dir, f"{stem}.{'aln' if arguments.format == 'clustal' else arguments.format}"
        )
        guard_outputs(arguments, [path])
        write_alignment(pair, path, arguments.format, arguments.alphabet)


def run(arguments: argparse.Namespace) -> None:
    from pywa.aligners.probcons import align_probcons, model_for, pairwise_alignments, train_model
    from pywa.errors import UsageError
    from pywa.io.output import write_text
    from pywa.io.reading import read_sequences
    from pywa.pairs.hmm.model import read_model, write_model

    by_pairs = arguments.pairs or arguments.viterbi or arguments.pairs_dir
    if by_pairs and arguments.annot:
        raise UsageError("-annot is for a multiple alignment, not for pairs")
    sequences, common = (
        read_sequences(arguments.sequences),
        {"alphabet": arguments.alphabet, "threads": arguments.threads},
    )
    model = model_for(
        sequences, arguments.paramfile and read_model(arguments.paramfile), arguments.alphabet, arguments.states
    )
    if rounds := arguments.pre_training or (20 if arguments.train else 0):
        model = train_model([sequences], model, rounds=rounds, emissions=arguments.emissions, **common)
    if arguments.train:
        write_model(model, arguments.train)
    if by_pairs:
        _write_pairs(pairwise_alignments(sequences, model, arguments.viterbi, arguments.threads), arguments)
        return
    result = align_probcons(
        sequences,
        consistency=arguments.consistency,
        refinements=arguments.iterative_refinement,
        linkage=arguments.linkage,
        model=model,
        seed=arguments.seed,
        **common,
    )
    if arguments.annot:
        write_text(arguments.annot, (f"{round(100 * value):4d}\n" for value in result.reliability.tolist()))
    options.write_result(result.alignment, arguments)


main = Command("align-probcons", __doc__, add_arguments, run)
