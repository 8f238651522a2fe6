"""The tree and the substitution model that the chains run under, fitted to one alignment."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import DNA, Alphabet
from pywa.pairs.distances import aligned_distances
from pywa.phylo.distance_tree import distance_tree, jukes_cantor, pattern_distances
from pywa.phylo.models import ResidueModel, counted_frequencies, parse_model
from pywa.phylo.patterns import SitePatterns
from pywa.phylo.search.spr_kernels import SprLimits
from pywa.phylo.search.tree_search import TreeSearch
from pywa.phylo.substitution import SubstitutionModel
from pywa.samplers.task import Task
from pywa.samplers.tree.start import coded_rows
from pywa.sequences import Sequences
from pywa.trees.arcs import LEAST_LEAVES, Arcs

# A tree is fitted to at most so many columns, spread evenly over the residues. An amino acid says more than a base.
_MOST_COLUMNS = {"protein": 400, "dna": 1500}
# Neighbour joining takes cubic time.
_MOST_NEIGHBOUR_JOINED = 2500
# The model's own frequencies count as so many letters beside the family's.
_PRIOR_LETTERS = 500
_SPR = SprLimits(radius=12, cutoff=15.0)
_OMEGAS = (0.02, 2.0)


class TreeFit(NamedTuple):
    """A tree and a model of residues. For coding sequences, both are of their bases."""

    tree: Arcs
    model: ResidueModel


class ChainModel(NamedTuple):
    """The substitution model that a chain runs under, and each row's codes in it.

    `to_chain` and `to_residues` turn a `TreeFit`'s lengths into the chain's units, and into
    substitutions for each of the task's residues. They are 1 but for codons.
    """

    substitutions: SubstitutionModel
    rows: list[NDArray[np.uint8]]
    to_chain: float = 1
    to_residues: float = 1


@dataclass(frozen=True, eq=False)
class TreeFitter:
    """Fits trees to alignments of a task's sequences. Codons are read as bases, which is far quicker."""

    task: Task

    @cached_property
    def _sites(self) -> tuple[Sequences, Alphabet]:
        task = self.task
        return (task.coding.bases, DNA) if task.coding else (task.sequences, task.alphabet.plain)

    @cached_property
    def _codes(self) -> NDArray[np.uint8]:
        sequences, alphabet = self._sites
        return alphabet.encode(sequences.letters)

    @cached_property
    def _prior(self) -> ResidueModel:
        sequences, alphabet = self._sites
        model = parse_model("LG+G4" if alphabet.is_protein else "HKY+FQ+G4", sequences, alphabet.name)
        counts = counted_frequencies(sequences, alphabet) * len(sequences.letters)
        frequencies = counts + _PRIOR_LETTERS * model.equilibrium
        return replace(model, frequencies=frequencies / frequencies.sum(), states_frequencies=True)

    @cached_property
    def _given_tree(self) -> Arcs | None:
        given = self.task.options.get("guide_tree") if len(self.task.sequences) > LEAST_LEAVES else None
        return Arcs.from_tree(given, self.task.sequences.names) if given else None

    @property
    def has_given_tree(self) -> bool:
        return self._given_tree is not None

    def _table(self, alignment: Alignment) -> NDArray[np.uint8]:
        occupied = np.repeat(alignment.occupied, 3, axis=1) if self.task.coding else alignment.occupied
        table = np.full(occupied.shape, self._sites[1].unknown, np.uint8)
        table[occupied] = self._codes
        return table

    def _patterns(self, alignment: Alignment, random: np.random.Generator | None = None) -> SitePatterns:
        """Return the columns with two letters or more. With `random`, they are a Bayesian bootstrap."""
        alphabet = self._sites[1]
        table = self._table(alignment)
        known = (table != alphabet.unknown).sum(axis=0)
        chosen = np.flatnonzero(known > 1)
        if len(chosen) > (most := _MOST_COLUMNS[alphabet.name]):
            reach = np.cumsum(known[chosen])
            chosen = chosen[np.unique(np.searchsorted(reach, np.linspace(0, reach[-1], most)))]
        weights = random.exponential(size=len(chosen)) if random else np.ones(len(chosen))
        return SitePatterns.of(table[:, chosen], weights, alphabet.unknown)

    def first_fit(self, alignment: Alignment) -> TreeFit:
        """Return the given tree, or the distance tree after a round of NNI, with its lengths and the model fitted."""
        patterns = self._patterns(alignment)
        search = TreeSearch(patterns, self._prior)
        states = len(self._sites[1].states)
        tree = self._given_tree or distance_tree(pattern_distances(patterns, states), _MOST_NEIGHBOUR_JOINED)
        tree = search.optimize_branches(
            tree, self._prior, rounds=2 if self._given_tree else 1, nni=not self._given_tree
        )
        return TreeFit(tree, search.optimize_model(tree, self._prior, self._prior))

    def refit(self, fit: TreeFit, alignment: Alignment) -> TreeFit:
        search = TreeSearch(self._patterns(alignment), self._prior)
        model = search.optimize_model(fit.tree, fit.model, self._prior)
        return TreeFit(search.optimize_branches(fit.tree, model, rounds=2, nni=not self._given_tree), model)

    def after_spr(self, fit: TreeFit, alignment: Alignment) -> TreeFit:
        """Return the fit after a round of SPR, which mends what a tree from a poor alignment has wrong at large."""
        if self._given_tree:
            return fit
        search = TreeSearch(self._patterns(alignment), self._prior, _SPR)
        tree, _ = search.spr_round(fit.tree, fit.model)
        return TreeFit(search.optimize_branches(tree, fit.model, rounds=1, nni=True), fit.model)

    def bootstrap(self, fit: TreeFit, alignment: Alignment, random: np.random.Generator) -> TreeFit:
        search = TreeSearch(self._patterns(alignment, random), self._prior)
        return fit._replace(tree=search.optimize_branches(fit.tree, fit.model, rounds=1, nni=not self._given_tree))

    def _replacement_share(self, alignment: Alignment) -> float:
        """Return the share of substitutions that change the amino acid, between each row and its nearest."""
        alphabet = self.task.alphabet
        states = len(alphabet.states)
        by_base = jukes_cantor(aligned_distances(self._table(alignment), len(DNA.states), prior=3), len(DNA.states))
        by_residue = jukes_cantor(aligned_distances(alphabet.encode(alignment.letters), states, prior=0.3), states)
        nearest = (by_base + np.diag(np.full(len(by_base), np.inf))).argmin(axis=1)
        pairs = np.arange(len(nearest)), nearest
        return float((by_residue[pairs].sum() + 1e-3) / (3 * by_base[pairs].sum() + 3e-3))

    def chain_model(self, fit: TreeFit, alignment: Alignment) -> ChainModel:
        """Return the chains' model. A codon model takes its κ from the bases, and its ω from counts."""
        sequences, alphabet = self.task.sequences, self.task.alphabet
        if not self.task.coding:
            return ChainModel(fit.model, coded_rows(self._codes, alphabet.unknown, sequences, alphabet))
        from pywa.phylo.codon_model import UNKNOWN_CODON, CodonModel, codon_codes

        codes = codon_codes(*self.task.coding)
        model = replace(CodonModel.counted(codes, self.task.coding.genetic_code), kappa=float(fit.model.rates[0]))
        wanted, present = min(self._replacement_share(alignment), 0.9), model.replacement_share
        omega = model.omega * wanted / (1 - wanted) * (1 - present) / present
        model = replace(model, omega=float(np.clip(omega, *_OMEGAS)))
        return ChainModel(model, coded_rows(codes, UNKNOWN_CODON, sequences, alphabet), 3, 3 * model.replacement_share)
