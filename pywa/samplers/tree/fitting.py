"""The tree and the substitution model that the chains run under, fitted to one alignment."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.pairs.distances import aligned_distances
from pywa.phylo.models import counted_frequencies, parse_model
from pywa.phylo.quick.spectra import SiteModel, letter_sets
from pywa.phylo.quick.tree_search import TreeSearch
from pywa.samplers.task import Task
from pywa.trees.arcs import Arcs
from pywa.trees.clustering import neighbour_joining, upgma

LEAST_LEAVES = 3
# A tree is fitted to at most so many columns, spread evenly over the residues.
_MOST_COLUMNS = 1500
# Neighbour joining takes cubic time.
_MOST_NEIGHBOUR_JOINED = 600
# The model's own frequencies count as so many letters beside the family's.
_PRIOR_LETTERS = 500
_LEAST_SIMILARITY = 0.02


@dataclass(frozen=True, eq=False)
class CodedFamily:
    """The letter of each residue under a kind of model, with the sequences end to end. `prior` is not yet fitted."""

    task: Task
    letters: NDArray[np.uint8]
    prior: SiteModel

    @classmethod
    def of(cls, task: Task) -> "CodedFamily":
        if task.coding:
            from pywa.phylo.quick.codon_model import CodonModel, codon_codes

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

    def climber(self, alignment: Alignment, random: np.random.Generator | None = None) -> TreeSearch:
        """On the columns that say anything of the tree; with `random`, weighted as in a Bayesian bootstrap."""
        unknown = len(letter_sets(self.prior)) - 1
        table = np.full((max(len(self.rows), LEAST_LEAVES), alignment.width), unknown, np.uint8)
        table[: len(self.rows)][alignment.occupied] = self.letters
        known = (table != unknown).sum(axis=0)
        chosen = np.flatnonzero(known > 1)
        if len(chosen) > _MOST_COLUMNS:
            reach = np.cumsum(known[chosen])
            chosen = chosen[np.unique(np.searchsorted(reach, np.linspace(0, reach[-1], _MOST_COLUMNS)))]
        weights = random.exponential(size=len(chosen)) if random else np.ones(len(chosen))
        # Close sequences have many equal columns, and one of each will do.
        columns = np.ascontiguousarray(table[:, chosen].T).view(f"V{len(table)}").ravel()
        _, firsts, pattern_of = np.unique(columns, return_index=True, return_inverse=True)
        return TreeSearch(table[:, chosen[firsts]], np.bincount(pattern_of, weights).astype(float), self.prior)


def distance_tree(alignment: Alignment, task: Task) -> Arcs:
    """From Jukes and Cantor's distances, for 4 or 20 states."""
    states = len(task.alphabet.states)
    saturation = 1 - 1 / states
    differing = aligned_distances(task.alphabet.encode(alignment.letters), states, prior=1)
    distances = -saturation * np.log(np.maximum(1 - differing / saturation, _LEAST_SIMILARITY))
    distances = np.pad(distances, (0, max(LEAST_LEAVES - len(distances), 0)), constant_values=distances.max())
    np.fill_diagonal(distances, 0)
    join = neighbour_joining if len(distances) <= _MOST_NEIGHBOUR_JOINED else upgma
    return Arcs.from_joins(*join(distances))
