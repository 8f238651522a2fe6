"""Option types and groups that several executables share."""

import argparse
import math
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

from pywa.io.formats.table import written_formats

if TYPE_CHECKING:
    from pywa.alignment import Alignment
    from pywa.dag.graph import Dag

Number = TypeVar("Number", int, float)

_PAIRS_FOR_PROBABILITIES = "make each column's probability depend on the column before it; this needs many more samples"


class InputPath(str):
    """Marks an option's value as something that no output may replace."""


class OutputPath(str):
    """Marks an option's value as a file to check before the work starts."""


def _ranged(convert: Callable[[str], Number], accept: Callable[[Number], bool], what: str) -> Callable[[str], Number]:
    def parse(text: str) -> Number:
        try:
            if accept(value := convert(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not {what}")

    return parse


positive_int = _ranged(int, lambda value: value > 0, "a whole number of 1 or more")
non_negative_int = _ranged(int, lambda value: value >= 0, "a whole number of 0 or more")
finite_float = _ranged(float, math.isfinite, "a number")
non_negative_float = _ranged(float, lambda value: 0 <= value < math.inf, "a number of 0 or more")
probability = _ranged(float, lambda value: 0 <= value <= 1, "a number from 0 to 1")
burn_in = _ranged(
    float, lambda value: value >= 0 and (value < 1 or value.is_integer()), "a count or a fraction below 1"
)


def chunk(text: str) -> tuple[int, int]:
    number, _, count = text.partition("/")
    if not (number.isdecimal() and count.isdecimal() and len(text) < 20 and 1 <= int(number) <= int(count)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a chunk such as 3/20")
    return int(number), int(count)


def add_chunks(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("on a cluster").add_argument
    add("--chunk", type=chunk, metavar="K/N", help="place only part K of N of the sequences, and store that")
    add(
        "--placed",
        type=InputPath,
        action="append",
        metavar="PATH",
        help="use a part that --chunk stored, or a folder of them; may be repeated",
    )


def add_alphabet(parser: Any) -> None:
    parser.add_argument(
        "--alphabet",
        choices=["auto", "protein", "dna", "rna"],
        type=str.lower,
        help="the kind of sequence (default: told from the sequences; T or U does not choose the model)",
    )


def add_selection(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading each sample file")
    group.add_argument(
        "--burn-in", type=burn_in, default=0, metavar="N", help="drop the first N samples; below 1, that fraction"
    )
    group.add_argument("--thin", type=positive_int, default=1, metavar="K", help="then keep every K-th sample")
    group.add_argument("--max-samples", type=positive_int, metavar="N", help="stop after keeping N samples")
    add_alphabet(group)


def add_inputs(parser: argparse.ArgumentParser, kinds: str = "sample files or folders, .cols or .dag files") -> None:
    parser.add_argument("inputs", nargs="+", type=InputPath, metavar="INPUT", help=f"{kinds}; - is standard input")
    add_selection(parser)


def add_sequences(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sequences", type=InputPath, metavar="SEQS", help="the sequences; gaps in them are removed")
    add_alphabet(parser)


def add_output(parser: argparse.ArgumentParser, what: str, required: bool = False) -> None:
    note = "" if required else " (default: standard output)"
    default = OutputPath("-")
    parser.add_argument(
        "-o", "--output", type=OutputPath, default=default, required=required, metavar="FILE", help=what + note
    )


def add_format(parser: argparse.ArgumentParser) -> None:
    formats = list(written_formats())
    parser.add_argument(
        "--format",
        choices=formats,
        type=str.lower,
        default="fasta",
        help="the alignment format to write (default fasta)",
    )


def add_pairs(parser: argparse.ArgumentParser, effect: str = _PAIRS_FOR_PROBABILITIES) -> None:
    parser.add_argument("--pairs", action="store_true", help=effect)


def add_loss(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--loss",
        choices=["c+", "c", "sp", "ama", "map"],
        type=str.lower,
        help="what to get right: columns (c+), columns with their gap positions (c), residue pairs (sp, sum of pairs), "
        "pairs and gaps (ama, alignment metric accuracy), or the whole alignment (map, maximum a posteriori); "
        "default: c+, or sp for pywa's own samples",
    )
    parser.add_argument(
        "-g",
        type=finite_float,
        default=0.0,
        help="cost of a false column, from 0 (default) to 1; higher gives shorter alignments",
    )


def add_trees(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("trees").add_argument
    add(
        "--trees",
        type=InputPath,
        action="append",
        metavar="FILE",
        help="Newick or NEXUS trees to score; may be repeated",
    )
    add(
        "--tree-burn-in",
        type=burn_in,
        default=0,
        metavar="N",
        help="drop the first N trees of each file; below 1, that fraction",
    )
    add("--tree-thin", type=positive_int, default=1, metavar="K", help="then keep every K-th tree")
    add("--max-trees", type=positive_int, metavar="N", help="stop after keeping N trees")
    add(
        "--model",
        metavar="M",
        help="the substitution model, spelled as in IQ-TREE: JC, K80, HKY, GTR, Dayhoff, JTT, WAG, LG or a PAML file, "
        "with +F, +I and +G4. Parameters are estimated unless given in braces. Default: LG+G4 or GTR+G4; an "
        "inferred tree takes the best of LG, WAG and JTT, or with --codons a codon model",
    )
    add(
        "--average",
        choices=["sum", "mean"],
        default="sum",
        help="how to combine the likelihoods of a topology's trees: sum (default) favours a topology that was "
        "sampled often, and mean does not",
    )
    add("--optimize-lengths", action="store_true", help="fit branch lengths even where the trees have them")


def add_analysis(parser: argparse.ArgumentParser) -> None:
    add_loss(parser)
    add_pairs(parser, "keep how often each column follows another, and join columns only as some sample did")
    parser.add_argument("--reference", type=InputPath, metavar="REF", help="score against this true alignment")
    add_trees(parser)


def add_codons(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--codons", action="store_true", help="align coding DNA as protein, and keep the frame")
    add_genetic_code(parser.add_argument)


def add_filter_threshold(add: Callable[..., object]) -> None:
    meaning = "residues of lower confidence become gaps in the filtered alignment (the default is higher for codons)"
    add("--filter-threshold", type=probability, metavar="P", help=meaning)


def add_genetic_code(add: Callable[..., object]) -> None:
    add("--genetic-code", type=positive_int, default=1, metavar="N", help="NCBI's number of the code (default 1)")


def warn_unused(arguments: argparse.Namespace, flags: Iterable[str], reason: str) -> None:
    """Warn that those of `flags` that were set have no effect; `reason` ends the sentence, as "without --trees".

    An option at its default counts as unset, since Galaxy and the pipeline spell defaults out.
    """
    import logging

    actions = {flag: action for action in arguments.parser._actions for flag in action.option_strings}
    unused = [flag for flag in flags if getattr(arguments, actions[flag].dest) not in (actions[flag].default, "auto")]
    if unused:
        verb = "has" if len(unused) == 1 else "have"
        logging.getLogger(__name__).warning("%s %s no effect %s", ", ".join(unused), verb, reason)


def warn_unused_tree_options(arguments: argparse.Namespace) -> None:
    """For the executables that look at trees only when they are given some."""
    if not arguments.trees:
        flags = [] if getattr(arguments, "infer_tree", False) else ["--model"]
        flags += ["--average", "--optimize-lengths", "--tree-burn-in", "--tree-thin", "--max-trees"]
        warn_unused(arguments, flags, "without --trees")


def warn_unused_alphabet(arguments: argparse.Namespace) -> None:
    """For the executables that look only at where the gaps are, unless they write NEXUS."""
    if getattr(arguments, "format", None) != "nexus":
        warn_unused(arguments, ["--alphabet"], "here, since the result does not depend on the letters")


def gathered(kind: Any, arguments: argparse.Namespace) -> Any:
    """A dataclass of the options that have the names of its fields."""
    return kind(**{field.name: getattr(arguments, field.name) for field in fields(kind)})


def selection_of(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"burn_in": arguments.burn_in, "thin": arguments.thin, "max_samples": arguments.max_samples}


def warn_of_one_alignment(dag: "Dag") -> None:
    """`pywa run` has its own, which it also records in summary.json."""
    import logging

    if dag.sample_count == 1:
        logging.getLogger(__name__).warning(
            "one alignment shows no uncertainty, so every confidence is 1. "
            "To sample alignments of its sequences, use 'pywa run --input-type sequences'."
        )


def dag_of(arguments: argparse.Namespace) -> "Dag":
    import logging

    from pywa.confidence.calibration import is_backbone
    from pywa.dag.pooling import read_dag

    dag = read_dag(arguments.inputs, pairs=getattr(arguments, "pairs", False), **selection_of(arguments))
    warn_of_one_alignment(dag)
    if is_backbone(dag.calibration):
        logging.getLogger(__name__).info(
            "the samples hold only a backbone: %d of the family's sequences", len(dag.sequences)
        )
    return dag


def write_result(alignment: "Alignment", arguments: argparse.Namespace) -> None:
    from pywa.io.writing import write_alignment

    write_alignment(alignment, arguments.output, arguments.format, arguments.alphabet)
