"""The options of the main job, each declared once.

The executables, `pywa.run` and summary.json read this declaration, and .ci/generate makes the reference and the
Nextflow and Galaxy parameters from it. It imports no numpy, so that `--help` answers at once.
"""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from pywa.errors import UsageError
from pywa.pairs.language.table import AUTO, DEFAULT_MODEL, MODELS, NONE
from pywa.pipeline.values import (
    BURN_IN,
    FILE,
    NON_NEGATIVE,
    NUMBER,
    POSITIVE,
    PROBABILITY,
    SWITCH,
    TEXT,
    Values,
    one_of,
)
from pywa.samplers.table import DEFAULT_METHOD, SAMPLERS, Method

if TYPE_CHECKING:
    from pywa.alphabet import AlphabetName
    from pywa.dag.decoding import Loss
    from pywa.io.selection import Selection
    from pywa.phylo.marginals import Average
    from pywa.samplers.sampling import Request

BackboneSize = int | Literal["auto", "all"]

READING = "reading each sample file"
TREES = "trees"
CLUSTER = "on a cluster"
COMMON = "common options"


@dataclass(frozen=True)
class Option:
    """`group` is its heading in the help, and `label` its title in a form, where its name will not do. It has no effect
    unless one of the options in `needs` is set, or on samples if it is `for_sequences`. One that `repeats` is a list.
    """

    name: str
    default: Any
    values: Values
    help: str
    metavar: str | None = None
    label: str | None = None
    group: str | None = None
    short_flag: str | None = None
    needs: tuple[str, ...] = ()
    for_sequences: bool = False
    repeats: bool = False

    @property
    def flag(self) -> str:
        return ("-" if len(self.name) == 1 else "--") + self.name.replace("_", "-")

    def checked(self, value: Any) -> Any:
        """None stands for the default."""
        if value is None or value is self.default:
            return self.default
        try:
            if self.repeats:
                return list(map(self.values.checked, value if isinstance(value, list | tuple) else [value]))
            return self.values.checked(value)
        except ValueError as error:
            raise UsageError(f"{self.name}: {error}.") from None


def warn_of_no_effect(flags: Sequence[str], reason: str) -> None:
    import logging

    if flags:
        verb = "has" if len(flags) == 1 else "have"
        logging.getLogger(__name__).warning("%s %s no effect %s", ", ".join(flags), verb, reason)


def _option(default: Any, values: Values, help: str, metavar: str | None = None, **rest: Any) -> Any:
    return field(default=default, metadata={"values": values, "help": help, "metavar": metavar, **rest})


def samples_help(may_stop_early: bool) -> str:
    usual = SAMPLERS[DEFAULT_METHOD].default_count
    unusual = (f", or {one.default_count} for {name}" for name, one in SAMPLERS.items() if one.default_count != usual)
    fewer = "; an easy or very large family gets fewer" if may_stop_early else ""
    return f"alignments to draw (default {usual}{''.join(unusual)}{fewer})"


def _method_help() -> str:
    methods = "; ".join(f"{name}: {sampler.summary}" for name, sampler in SAMPLERS.items())
    return f"how to sample. {methods} (default {DEFAULT_METHOD})"


@dataclass(frozen=True)
class Options:
    """The long options of `pywa run`. In Python, a tree or an alignment may stand in place of its file."""

    burn_in: float = _option(
        0, BURN_IN, "drop the first N samples; below 1, that fraction", "N", label="Burn-in", group=READING
    )
    thin: int = _option(1, POSITIVE, "then keep every K-th sample", "K", label="Thinning", group=READING)
    max_samples: int | None = _option(
        None, POSITIVE, "stop after keeping N samples", "N", label="Most samples to keep", group=READING
    )
    alphabet: "AlphabetName | None" = _option(
        None,
        one_of({"auto": "Tell from the sequences", "protein": "Protein", "dna": "DNA", "rna": "RNA"}),
        "the kind of sequence (default: told from the sequences; T or U does not choose the model)",
        group=READING,
    )
    input_type: str = _option(
        "auto",
        one_of(
            {
                "auto": "Tell from the content",
                "sequences": "Sequences, even if they are already aligned",
                "samples": "Alignment samples",
            }
        ),
        "what the input holds (default: told from its content)",
    )
    samples: int | None = _option(
        None, POSITIVE, samples_help(True), "N", label="Number of samples", short_flag="-n", for_sequences=True
    )
    method: Method = _option(
        DEFAULT_METHOD,
        one_of({name: sampler.summary for name, sampler in SAMPLERS.items()}),
        _method_help(),
        for_sequences=True,
    )
    guide_tree: Any = _option(None, FILE, "sample under this topology; lengths are fitted", "FILE", for_sequences=True)
    language_model: str = _option(
        AUTO,
        TEXT,
        f"the protein language model for distant proteins: {', '.join(MODELS)}, a folder that holds one, or {NONE}. "
        f"{AUTO} takes {DEFAULT_MODEL} if 'pywa get-model' has fetched it (default {AUTO})",
        "MODEL",
        for_sequences=True,
    )
    codons: bool = _option(False, SWITCH, "align coding DNA as protein, and keep the frame", label="Align codons")
    genetic_code: int = _option(
        1,
        POSITIVE,
        "NCBI's number of the code, such as 2 for vertebrate mitochondria (default 1)",
        "N",
        needs=("codons",),
    )
    orient: bool = _option(
        False,
        SWITCH,
        "turn sequences to the family's strand, and rotate circular ones to its origin",
        label="Orient strands",
        for_sequences=True,
    )
    no_screen: bool = _option(
        False,
        SWITCH,
        "align every sequence, even a reversed or unrelated one",
        label="Skip the screening",
        for_sequences=True,
    )
    mask_stops: bool = _option(
        False,
        SWITCH,
        "with --codons, write stops and partial codons as NNN, as IQ-TREE, codeml and HyPhy need",
        needs=("codons",),
    )
    filter_threshold: float | None = _option(
        None,
        PROBABILITY,
        "residues of lower confidence become gaps in the filtered alignment (the default is higher for codons)",
        "P",
    )
    min_occupancy: float | None = _option(
        None,
        PROBABILITY,
        "the filtered alignment keeps only the sites at which this share of the rows has a residue "
        "(default: two rows; 0 keeps every site)",
        "F",
        label="Least occupancy of a site",
    )
    numbering: str | None = _option(
        None,
        TEXT,
        "give positions in this sequence beside the columns, in the tables and in the report",
        "NAME",
        label="Number by this sequence",
    )
    infer_tree: bool = _option(
        False, SWITCH, "find a tree, with support that counts the doubt in the alignment", label="Infer a tree"
    )
    backbone: BackboneSize = _option(
        "auto",
        Values(
            "integer",
            "'all', 'auto' or a whole number of 2 or more",
            minimum=2,
            words={"auto": "By the family's size", "all": "Every sequence"},
        ),
        "sample only N sequences, and align the whole family to their profile; 'all', or the family's size, samples "
        "every one (default: 24 or more in a large family, and otherwise all)",
        "N",
        label="Backbone size",
        for_sequences=True,
    )
    loss: "Loss | None" = _option(
        None,
        one_of(
            {
                "c+": "Columns (c+)",
                "c": "Columns and where their gaps fall (c)",
                "sp": "Pairs of residues (sp)",
                "ama": "Pairs of residues, and gaps (ama)",
                "map": "The whole alignment (map)",
            }
        ),
        "what to get right: columns (c+), columns with their gap positions (c), residue pairs (sp, sum of pairs), "
        "pairs and gaps (ama, alignment metric accuracy), or the whole alignment (map, maximum a posteriori); "
        "default: c+, or sp for pywa's own samples",
        label="Loss function",
    )
    g: float = _option(
        0.0,
        NUMBER,
        "cost of a false column, from 0 (default) to 1; higher gives shorter alignments",
        label="Cost of a false column",
    )
    pairs: bool = _option(
        False,
        SWITCH,
        "keep how often each column follows another, and join columns only as some sample did; this needs many more "
        "samples, and a DAG that was built with it",
        label="Use pairs of neighbouring columns",
    )
    reference: Any = _option(None, FILE, "score against this true alignment", "REF")
    trees: list[Any] | None = _option(
        None, FILE, "Newick or NEXUS trees to score; may be repeated", "FILE", group=TREES, repeats=True
    )
    tree_burn_in: float = _option(
        0,
        BURN_IN,
        "drop the first N trees of each file; below 1, that fraction",
        "N",
        label="Burn-in of the trees",
        group=TREES,
        needs=("trees",),
    )
    tree_thin: int = _option(
        1, POSITIVE, "then keep every K-th tree", "K", label="Thinning of the trees", group=TREES, needs=("trees",)
    )
    max_trees: int | None = _option(
        None, POSITIVE, "stop after keeping N trees", "N", label="Most trees to keep", group=TREES, needs=("trees",)
    )
    model: str | None = _option(
        None,
        TEXT,
        "the substitution model, spelled as in IQ-TREE or RAxML-NG, such as HKY, GTR, LG or Q.pfam, or a PAML file, "
        "with +F, +I, +G4 or +R4. Parameters are estimated unless given in braces. Default: LG+G4 or GTR+G4; an "
        "inferred tree takes the best by BIC (MFP), or with --codons a codon model",
        "M",
        group=TREES,
        needs=("trees", "infer_tree"),
    )
    average: "Average" = _option(
        "sum",
        one_of({"sum": "Its share of the trees", "mean": "The same for all"}),
        "how to combine the likelihoods of a topology's trees: sum (default) favours a topology that was "
        "sampled often, and mean does not",
        label="Prior of a topology",
        group=TREES,
        needs=("trees",),
    )
    optimize_lengths: bool = _option(
        False,
        SWITCH,
        "fit branch lengths even where the trees have them; needed where those are times, as in BEAST's trees",
        label="Fit branch lengths anew",
        group=TREES,
        needs=("trees",),
    )
    placed: list[str] | None = _option(
        None,
        FILE,
        "use a part that --chunk stored, or a folder of them; may be repeated",
        "PATH",
        group=CLUSTER,
        for_sequences=True,
        repeats=True,
    )
    seed: int = _option(
        1, NON_NEGATIVE, "seed of the random numbers (default 1)", "N", label="Random seed", group=COMMON
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            object.__setattr__(self, name, option.checked(getattr(self, name)))

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "Options":
        if unknown := [name for name in keywords if name not in OPTIONS]:
            raise UsageError(f"{unknown[0]!r} is not an option. The options are {', '.join(sorted(OPTIONS))}.")
        return cls(**keywords)

    def is_set(self, name: str) -> bool:
        """An option at its default counts as unset, since Galaxy and Nextflow spell defaults out."""
        value = getattr(self, name)
        return value is not None and value != OPTIONS[name].default

    def warn_of_unused(self) -> None:
        """Warn of the options that have no effect for want of another."""
        lacking: dict[str, list[str]] = {}
        for option in OPTIONS.values():
            if option.needs and self.is_set(option.name) and not any(map(self.is_set, option.needs)):
                lacking.setdefault(option.needs[0], []).append(option.flag)
        for needed, flags in lacking.items():
            warn_of_no_effect(flags, f"without {OPTIONS[needed].flag}")

    def unused_on_samples(self) -> list[str]:
        return [option.flag for option in OPTIONS.values() if option.for_sequences and self.is_set(option.name)]

    def recorded(self, name: str) -> Any:
        """Return an option's value as JSON holds it."""

        def plain(value: object) -> object:
            return value if value is None or isinstance(value, str | int | float) else f"<{type(value).__name__}>"

        value = getattr(self, name)
        return list(map(plain, value)) if isinstance(value, list) else plain(value)

    def command_line(self, inputs: Sequence[str]) -> str:
        """Return the `pywa run` command that gives the same results."""
        words = ["pywa", "run", *inputs]
        for name in filter(self.is_set, RECORDED):
            option = OPTIONS[name]
            for value in self.recorded(name) if option.repeats else [self.recorded(name)]:
                words += [option.flag] if option.values is SWITCH else [option.flag, str(value)]
        return shlex.join(words)

    @property
    def selection(self) -> "Selection":
        from pywa.io.selection import Selection

        return Selection(self.burn_in, self.thin, self.max_samples)

    @property
    def request(self) -> "Request":
        """The options that decide the samples."""
        from pywa.samplers.sampling import Request

        return Request(
            method=self.method,
            count=self.samples,
            codons=self.codons,
            genetic_code=self.genetic_code,
            alphabet=self.alphabet,
            seed=self.seed,
            screen=not self.no_screen,
            orient=self.orient,
            options={} if self.guide_tree is None else {"guide_tree": self.guide_tree},
            may_stop_early=self.samples is None,
            language_model=self.language_model,
        )


OPTIONS = {one.name: Option(one.name, one.default, **one.metadata) for one in fields(Options)}
# How a job is spread over a cluster cannot change its results.
RECORDED = [name for name, option in OPTIONS.items() if option.group != CLUSTER]
