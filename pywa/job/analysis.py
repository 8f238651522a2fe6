"""What is made of the samples: the summary alignment, its confidence, and the probabilities of trees."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from pywa.accuracy.scores import Accuracy, Reference
from pywa.alphabet import AlphabetName, alphabet_of
from pywa.confidence.assessment import Assessment, assess
from pywa.confidence.calibration import is_backbone
from pywa.confidence.summary import minrisk
from pywa.dag.decoding import Loss
from pywa.dag.graph import Dag
from pywa.dag.pooling import Part, pool_and_compare
from pywa.io.reading import read_alignment
from pywa.io.selection import Selection
from pywa.report.page import Report

if TYPE_CHECKING:
    from pywa.phylo.marginals import Average, TreeMarginals


@dataclass(frozen=True)
class Analysis:
    """The options that decide it."""

    burn_in: float
    thin: int
    max_samples: int | None
    alphabet: AlphabetName | None
    loss: Loss | None
    g: float
    pairs: bool
    trees: list[str] | None
    tree_burn_in: float
    tree_thin: int
    max_trees: int | None
    model: str | None
    average: "Average"
    optimize_lengths: bool
    reference: str | None
    codons: bool

    @property
    def selection(self) -> Selection:
        return Selection(self.burn_in, self.thin, self.max_samples)


class Analysed(NamedTuple):
    """`gain` is the summary alignment's, unless an alignment was given."""

    report: Report
    gain: float | None


def _tree_marginals(dag: Dag, options: Analysis, threads: int | None) -> "TreeMarginals | None":
    if not options.trees:
        return None
    from pywa.phylo.marginals import tree_marginals
    from pywa.phylo.newick import trees_for

    trees = trees_for(dag, options.trees, options.tree_burn_in, options.tree_thin, options.max_trees)
    return tree_marginals(
        dag,
        trees,
        options.model,
        average=options.average,
        pairs=options.pairs,
        optimize_lengths=options.optimize_lengths,
        alphabet=options.alphabet,
        threads=threads,
    )


def analyse(
    parts: Iterable[Part],
    options: Analysis,
    command: str,
    threads: int | None,
    alignment: str | None = None,
    to_whole: Callable[[Assessment], Assessment] | None = None,
) -> Analysed:
    """Of the summary alignment, or of the one in the file `alignment`. `to_whole` adds a family to its backbone."""
    reference = Reference(read_alignment(options.reference), options.reference) if options.reference else None
    dag, convergence = pool_and_compare(parts, options.pairs)
    gain = None
    if alignment:
        given = read_alignment(alignment)
        if not is_backbone(dag.calibration):
            given = given.matched_to(dag.sequences, alignment, "the samples")
        assessment = assess(dag, given, alignment)
    else:
        summary = minrisk(dag, options.loss, options.g, pairs=options.pairs, threads=threads)
        assessment = to_whole(summary.assessment) if to_whole else summary.assessment
        gain = summary.gain
    if options.codons and alignment:
        from pywa.confidence.trimming import require_whole_codons

        require_whole_codons(assessment.alignment, alignment)
    accuracy = Accuracy(*reference.score([assessment.alignment])[0].tolist()) if reference else None
    alphabet = alphabet_of(dag.sequences, options.alphabet)
    trees = _tree_marginals(dag, options, threads)
    return Analysed(Report(assessment, alphabet, command, dag, convergence, trees, accuracy, options.codons), gain)
