"""Posteriors of topologies and splits, summed over the alignments of a DAG (equations 24 to 26)."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.confidence.summary import minrisk
from pywa.dag.graph import Dag
from pywa.dag.paths import walks
from pywa.errors import InputError, UsageError
from pywa.phylo.fitting import Fit, fit
from pywa.phylo.likelihood import DagLikelihood
from pywa.phylo.models import Model, parse_model
from pywa.phylo.newick import as_trees
from pywa.phylo.search import search, starting_tree
from pywa.phylo.tree import Tree
from pywa.progress import track
from pywa.resources import require_memory, thread_map
from pywa.samples import as_samples

log = logging.getLogger(__name__)

SEARCH_CAVEAT = (
    "These weights come from a search, not from a sample of trees. They are the maximised likelihoods of the "
    "topologies visited, scaled to sum to 1. They leave out all other topologies and the uncertainty in branch "
    "lengths, so they overstate support and are not posterior probabilities."
)
_CANDIDATES_FOR_FITTING = 16


class Topology(NamedTuple):
    topology: str
    trees: int
    posterior: float


def _normalized(ln_weights: NDArray[np.float64]) -> NDArray[np.float64]:
    weights = np.exp(ln_weights - ln_weights.max(axis=0))
    return weights / weights.sum(axis=0)


@dataclass(frozen=True, eq=False)
class TreeMarginals:
    trees: list[Tree] = field(repr=False)
    ln_likelihoods: NDArray[np.float64] = field(repr=False)
    fitted_model: Model = field(repr=False)
    average: str
    searched: bool
    dag: Dag = field(repr=False)
    likelihood: DagLikelihood = field(repr=False)

    @property
    def model(self) -> str:
        """With every parameter filled in."""
        return str(self.fitted_model)

    def _ln_divisor(self, members: list[int]) -> float:
        return float(np.log(len(members))) if self.average == "mean" else 0

    @cached_property
    def _ranked(self) -> list[tuple[Topology, list[int]]]:
        """Each topology with the indices of its trees, best first."""
        groups: dict[frozenset[int], list[int]] = {}
        for index, tree in enumerate(self.trees):
            groups.setdefault(tree.topology, []).append(index)
        totals = [np.logaddexp.reduce(self.ln_likelihoods[m]) - self._ln_divisor(m) for m in groups.values()]
        ranked = [
            (-total, Topology(self.trees[members[0]].newick(lengths=False), len(members), posterior), members)
            for total, members, posterior in zip(
                totals, groups.values(), _normalized(np.array(totals)).tolist(), strict=True
            )
        ]
        return [(topology, members) for _, topology, members in sorted(ranked)]

    @property
    def topologies(self) -> list[Topology]:
        return [topology for topology, _ in self._ranked]

    @cached_property
    def support(self) -> dict[int, float]:
        totals: dict[int, float] = {}
        for topology, members in self._ranked:
            for split in self.trees[members[0]].topology:
                totals[split] = totals.get(split, 0) + topology.posterior
        return totals

    @property
    def splits(self) -> list[tuple[tuple[str, ...], float]]:
        """The smaller side of each inner split, with its support, best first."""
        rows = [(tuple(sorted(self.trees[0].sides(split), key=len)[0]), total) for split, total in self.support.items()]
        return sorted(rows, key=lambda row: (-row[1], row[0]))

    @property
    def best(self) -> Tree:
        """The likeliest tree of the best topology."""
        return self.trees[max(self._ranked[0][1], key=lambda index: self.ln_likelihoods[index])]

    @property
    def best_tree(self) -> str:
        return self.best.newick(support=self.support)

    def per_sample(self, alignments: Iterable[Any], threads: int | None = None) -> NDArray[np.float64]:
        """The posterior of each topology (rows) under each alignment alone (columns): the paper's Figure 16."""
        sites, widths = [], []
        for batch, walk in walks(self.dag, as_samples(alignments)):
            if np.any(walk < 0):
                raise InputError("an alignment is not in the DAG. Give the samples that the DAG was built from.")
            sites.append(self.likelihood.pattern_of_column[walk])
            widths += batch.widths.tolist()
            size = 40 * sum(widths) + 24 * len(widths) * len(self._ranked)
            require_memory(size, "the posteriors under each sample", "Use fewer samples, with --thin.")
        pattern_of, sample_of = np.concatenate(sites), np.repeat(np.arange(len(widths)), widths)

        def of_tree(tree: Tree) -> NDArray[Any]:
            by_pattern = self.likelihood.patterns.site_ln_likelihoods(tree, self.fitted_model)
            return np.bincount(sample_of, by_pattern[pattern_of], len(widths))

        values: Iterator[NDArray[Any]] = thread_map(
            of_tree, (self.trees[i] for _, m in self._ranked for i in m), threads
        )
        totals = np.full((len(self._ranked), len(widths)), -np.inf)
        for total, (_, members) in zip(totals, self._ranked, strict=True):
            for _ in members:
                np.logaddexp(total, next(values) - self._ln_divisor(members), out=total)
        return _normalized(totals)


def _lacks_lengths(tree: Tree) -> bool:
    return bool(np.isnan(tree.lengths).any())


def _estimated(likelihood: DagLikelihood, trees: list[Tree], model: Model, optimize: bool) -> Model:
    """Fitted on the likeliest of a few trees of the commonest topology."""
    commonest = Counter(tree.topology for tree in trees).most_common(1)[0][0]
    candidates = [tree for tree in trees if tree.topology == commonest][-_CANDIDATES_FOR_FITTING:]
    lengths = optimize or any(map(_lacks_lengths, candidates))
    tree = candidates[-1] if lengths else max(candidates, key=lambda tree: likelihood.ln_likelihood(tree, model))
    return fit(likelihood, tree, model, lengths=lengths, parameters=True).model


def tree_marginals(
    dag: Dag,
    trees: Iterable[Any] | None = None,
    model: str | None = None,
    *,
    average: str = "sum",
    pairs: bool = False,
    optimize_lengths: bool = False,
    start: Any = None,
    max_topologies: int | None = None,
    alphabet: str | None = None,
    threads: int | None = None,
) -> TreeMarginals:
    """Score trees (from `read_trees`, Biopython or Newick text) on every alignment of the DAG at once.

    Without `trees`, search from `start` or from neighbour joining, and fit at most `max_topologies`.
    """
    if average not in ("sum", "mean"):
        raise UsageError(f"{average!r} is not an average. Use sum or mean.")
    fitted = parse_model(model, dag.sequences, alphabet)
    size = dag.column_count * len(dag.sequences) * (16 + len(fitted.equilibrium) // 4)
    require_memory(size, "the tree likelihood on this DAG", "Use fewer samples, with --thin.")
    likelihood = DagLikelihood(dag, fitted.alphabet, pairs)
    if trees is None:
        first = (
            starting_tree(minrisk(dag).alignment, fitted.alphabet)
            if start is None
            else as_trees([start], dag.sequences)[0]
        )
        if len(first.topology) < len(first.taxa) - 3:
            raise InputError("the starting tree has a polytomy. Give a fully resolved tree.")
        fits = search(
            likelihood, fit(likelihood, first, fitted, lengths=True, parameters=True), max_topologies, threads
        )
        fitted = fits[0].model
        log.info("%s", SEARCH_CAVEAT)
    else:
        given = as_trees(trees, dag.sequences)
        if not given:
            raise InputError("there are no trees. Give at least one.")
        if fitted.free:
            fitted = _estimated(likelihood, given, fitted, optimize_lengths)
        optimized: dict[frozenset[int], Fit] = {}

        def scored(tree: Tree) -> Fit:
            if not optimize_lengths and not _lacks_lengths(tree):
                return Fit(tree, fitted, likelihood.ln_likelihood(tree, fitted))
            if tree.topology not in optimized:  # from a start that all trees of the topology share
                blank = tree.with_lengths(np.full(len(tree.splits), np.nan))
                optimized[tree.topology] = fit(likelihood, blank, fitted, lengths=True, parameters=False)
            return optimized[tree.topology]

        fits = list(track(thread_map(scored, given, threads), "trees", len(given)))
    if fitted.free:
        log.info("estimated the model as %s", fitted)
    values = np.array([one.ln_likelihood for one in fits])
    return TreeMarginals([one.tree for one in fits], values, fitted, average, trees is None, dag, likelihood)
