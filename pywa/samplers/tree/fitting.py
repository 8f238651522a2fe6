"""The tree and the substitution model that the chains run under, fitted to one alignment."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.pairs.distances import aligned_distances
from pywa.phylo.distance_tree import distance_tree, jukes_cantor
from pywa.phylo.models import counted_frequencies, parse_model
from pywa.phylo.patterns import SitePatterns
from pywa.phylo.search.tree_search import TreeSearch
from pywa.phylo.substitution import SubstitutionModel
from pywa.samplers.task import Task
from pywa.trees.arcs import Arcs

# A tree is fitted to at most so many columns, spread evenly over the residues.
_MOST_COLUMNS = 1500
# Neighbour joining takes cubic time.
_MOST_NEIGHBOUR_JOINED = 600
# The model's own frequencies count as so many letters beside the family's.
_PRIOR_LETTERS = 500


@dataclass(frozen=True, eq=False)
class CodedFamily:
    """The letter of each residue under a kind of model, with the sequences end to end. `prior` is not yet fitted."""

    task: Task
    letters: NDArray[np.uint8]
    prior: SubstitutionModel

    @classmethod
    def of(cls, task: Task) -> "CodedFamily":
        if task.coding:
            from pywa.phylo.codon_model import CodonModel, codon_codes

            letters = codon_codes(*task.coding)
            return cls(task, letters, CodonModel.counted(letters, task.coding.genetic_code))
        sequences = task.sequences
        model = parse_model("LG+G4" if task.alphabet.is_protein else "HKY+FQ+G4", sequences, task.alphabet.name)
        counts = counted_frequencies(sequences, task.alphabet) * len(sequences.letters)
        frequencies = counts + _PRIOR_LETTERS * model.equilibrium
        prior = replace(model, frequencies=frequencies / frequencies.sum(), states_frequencies=True)
        return cls(task, task.alphabet.encode(sequences.letters), prior)

    @cached_property
    def rows(self) -> list[NDArray[np.uint8]]:
        return np.split(self.letters, self.task.sequences.offsets[1:-1])

    def tree_search(self, alignment: Alignment, random: np.random.Generator | None = None) -> TreeSearch:
        """Return a search on the columns with two letters or more. With `random`, it is a Bayesian bootstrap."""
        unknown = len(self.prior.state_sets) - 1
        table = np.full((len(self.rows), alignment.width), unknown, np.uint8)
        table[alignment.occupied] = self.letters
        known = (table != unknown).sum(axis=0)
        chosen = np.flatnonzero(known > 1)
        if len(chosen) > _MOST_COLUMNS:
            reach = np.cumsum(known[chosen])
            chosen = chosen[np.unique(np.searchsorted(reach, np.linspace(0, reach[-1], _MOST_COLUMNS)))]
        weights = random.exponential(size=len(chosen)) if random else np.ones(len(chosen))
        return TreeSearch(SitePatterns.of(table[:, chosen], weights, unknown), self.prior)


def first_tree(alignment: Alignment, task: Task) -> Arcs:
    """Return the distance tree of an alignment. Codons are compared as amino acids."""
    states = len(task.alphabet.states)
    p_distances = aligned_distances(task.alphabet.encode(alignment.letters), states, prior=1)
    return distance_tree(jukes_cantor(p_distances, states), upgma_above=_MOST_NEIGHBOUR_JOINED)
