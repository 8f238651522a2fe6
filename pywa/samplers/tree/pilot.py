"""The pilot run: it alternates the tree, the parameters and the alignment until they have settled."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.phylo.search.spectra import spectra_of
from pywa.resources import require_memory
from pywa.samplers.tree.chain import MarkovChain, chain_bytes
from pywa.samplers.tree.fitting import ChainModel, TreeFit, TreeFitter
from pywa.samplers.tree.indels import Indels
from pywa.samplers.tree.overlaps import overlapping_joins
from pywa.samplers.tree.start import Start
from pywa.samplers.tree.sweep_kernels import Effort
from pywa.trees.arcs import LEAST_LEAVES, Arcs
from pywa.trees.rooting import midpoint_rooted

# A wide sweep redraws even what looks certain, to mend a progressive start. It costs as much as eight that sample.
_WIDE = Effort(band_width=31, least_doubt=1e-8)
_NARROW = Effort(band_width=15, least_doubt=1e-4)
LIGHT_BURN_IN = (_NARROW, _NARROW)
FULL_BURN_IN = (_WIDE, _NARROW, _NARROW)
# A family is easy if a light burn-in changes less than this share of the start's residue pairs.
_EASY = 0.035
# In more rows than this, a poor tree spoils many columns while it moves few pairs, so the tree is always fitted again.
_MANY_ROWS = 200
_MOST_ROUNDS, _MOST_ROUNDS_FOR_RESTARTS = 16, 2
# A round is the last if the gaps fall by less than this share, and so many times the root of their number.
_LEAST_FALL, _NOISE, _NOISE_IN_MANY_ROWS = 0.02, 2, 1
# Half a substitution is added to each branch: one that shows none may still hold a gap.
_UNSEEN_SUBSTITUTIONS = 0.5


def disagreement(one: Alignment, other: Alignment) -> float:
    """Return the share of the aligned residue pairs that only one of two alignments has."""

    def pairs(sizes: NDArray[np.int64]) -> int:
        return int(sizes @ (sizes - 1))

    _, shared = np.unique(one.columns.astype(np.int64) * other.width + other.columns, return_counts=True)
    either = pairs(one.sizes) + pairs(other.sizes)
    return 1 - 2 * pairs(shared) / either if either else 0.0


@dataclass(frozen=True, eq=False)
class ChainState:
    """An alignment, and all that was fitted to it or to the one before."""

    alignment: Alignment
    fit: TreeFit
    model: ChainModel
    indels: Indels | None = None

    @property
    def tree(self) -> Arcs:
        """The fitted tree, in the units of the chain's model."""
        return Arcs(self.fit.tree.opposite, self.fit.tree.lengths * self.model.to_chain)

    @property
    def chain_bytes(self) -> int:
        return chain_bytes(self.alignment.sequences.lengths, self.alignment.width, self.model.substitutions)

    def chain(self, random: np.random.Generator) -> MarkovChain:
        require_memory(self.chain_bytes, "a chain of the tree method", "Split the family, or run it with more memory.")
        unseen = _UNSEEN_SUBSTITUTIONS / max(float(self.alignment.sequences.lengths.mean()), 1)
        tree = replace(self.tree, lengths=self.tree.lengths + unseen)
        spectra = spectra_of(self.model.substitutions)
        return MarkovChain(self.model.rows, self.alignment.occupied, tree, spectra, int(random.integers(1 << 62)))

    def burnt_in(self, efforts: tuple[Effort, ...], random: np.random.Generator) -> tuple["ChainState", int, int]:
        """Return the state after these sweeps, and the number of gaps before and after them."""
        chain = self.chain(random)
        before = chain.estimated_indels()
        indels = chain.burn_in(efforts, self.indels or before)
        alignment = Alignment.from_columns(self.alignment.sequences, chain.columns())
        return replace(self, alignment=alignment, indels=indels), before.runs, indels.runs

    def restarted(self, start: Start, random: np.random.Generator | None = None) -> "ChainState":
        """Return this state with a new progressive alignment on its tree."""
        tree = start.guide_tree
        if len(self.alignment) >= LEAST_LEAVES:
            tree = overlapping_joins(midpoint_rooted(self.fit.tree.joins()), self.alignment)
            tree = tree._replace(lengths=tree.lengths * self.model.to_residues)
        rate = self.indels.rate * self.model.to_chain / self.model.to_residues if self.indels else None
        return replace(self, alignment=start.alignment(tree, rate, random))


class Pilot(NamedTuple):
    """`rounds` counts the times that the tree was fitted again: none for an easy family.

    With `allows_restarts`, a new start needs only a burn-in to be as good as the pilot's alignment.
    """

    state: ChainState
    rounds: int
    allows_restarts: bool


def _settled(state: ChainState, start: Start, fitter: TreeFitter, random: np.random.Generator) -> Pilot:
    """Make rounds of sweeps and fitting. A poor alignment has too many gaps, so they end when the gaps stop falling."""
    noise = _NOISE_IN_MANY_ROWS if len(state.alignment) > _MANY_ROWS else _NOISE
    earlier = None
    for rounds in range(1, _MOST_ROUNDS + 1):
        state, before, after = state.burnt_in(FULL_BURN_IN * (2 if start.is_deep else 1), random)
        fit = fitter.refit(state.fit, state.alignment)
        state = replace(state, fit=fit, model=fitter.chain_model(fit, state.alignment))
        before, earlier = earlier or before, after
        if start.is_deep and rounds == 1:
            # Only now does the alignment show the deep splits, and sweeps alone would not undo joins made without them.
            state, earlier = replace(state, fit=fitter.after_spr(fit, state.alignment)).restarted(start), None
        elif before - after <= _LEAST_FALL * before + noise * before**0.5:
            break
    return Pilot(state, rounds, allows_restarts=rounds <= _MOST_ROUNDS_FOR_RESTARTS)


def run_pilot(start: Start, fitter: TreeFitter, given: Alignment | None = None) -> Pilot:
    """Settle the tree and the parameters, from the progressive start or else from the `given` alignment."""
    random = np.random.default_rng(fitter.task.seed)
    first = given or start.first_alignment
    fit = fitter.first_fit(first)
    state = ChainState(first, fit, fitter.chain_model(fit, first))
    if given:
        return _settled(state, start, fitter, random)
    if start.is_deep or fitter.has_given_tree:
        state = state.restarted(start)
    if not start.is_deep:
        moved, _, _ = state.burnt_in(LIGHT_BURN_IN, random)
        is_easy = disagreement(moved.alignment, state.alignment) < _EASY
        if is_easy and len(first) <= _MANY_ROWS:
            return Pilot(moved, rounds=0, allows_restarts=True)
        state = moved if is_easy else moved.restarted(start)
    return _settled(state, start, fitter, random)
