"""What becomes of each sequence's base pairs in its relatives, and what would if the two sides changed independently.

Each sequence is folded alone, so its fold knows nothing of the substitutions on the way to a relative. The null has
those same substitutions at independent places, so it allows for distance, composition and common descent.
"""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import DNA, RNA
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.rna.energies import PAIRS
from pywa.pairs.rna.stems import Stems
from pywa.sequences import Sequences

Array = NDArray[np.float64]

# The fates of a base pair in a relative: no change; one side changed, and it still pairs or does not; both sides did.
CONSERVED, CONSISTENT, BROKEN, COMPENSATED, DOUBLY_BROKEN = FATES = range(5)
_CAN_PAIR = np.array([[five + three in PAIRS for three in "ACGU"] for five in "ACGU"], float)


class Covariation(NamedTuple):
    """The fates of the base pairs of all sequences, each folded alone.

    `probabilities` has an entry for each base pair. `observed[fate, pair]` is the expected number of relatives in which
    it meets that fate, and `null` the same under independence. `difference` is the share of aligned bases that differ.
    """

    probabilities: Array
    observed: Array
    null: Array
    difference: float


def _aligned_bases(sequences: Sequences, bases: Array) -> Array:
    """Return the chance that a residue is aligned with a base of a sequence, as [sequence, residue, base]."""
    # The model that the null hypothesis would align with.
    model = HmmPairs(default_model(DNA), sequences)
    aligned = np.zeros((len(sequences), *bases.shape))
    for x, y in combinations(range(len(sequences)), 2):
        matches = model.matches(x, y, None)
        in_x, in_y = matches.rows + sequences.offsets[x], matches.columns + sequences.offsets[y]
        np.add.at(aligned[y], in_x, matches.values[:, None] * bases[in_y])
        np.add.at(aligned[x], in_y, matches.values[:, None] * bases[in_x])
    return aligned


def _independent(sequences: Sequences, bases: Array, aligned: Array, paired: Array) -> Array:
    """Return `aligned` with each residue given the mean substitutions of its sequence's paired bases of that letter.

    Paired bases set the rates, since an inverted repeat that is merely decaying has its differences outside its fold.
    """
    null = np.empty_like(aligned)
    for start, end in pairwise(sequences.offsets):
        own = slice(start, end)
        counts = (bases[own] * paired[own, None]).T @ aligned[:, own] + 1e-9
        null[:, own] = bases[own] @ (counts / counts.sum(axis=2, keepdims=True))
    return null * aligned.sum(axis=2, keepdims=True)


def _fates(bases: Array, aligned: Array, opening: NDArray[np.intp], closing: NDArray[np.intp]) -> Array:
    """Return the expected number of relatives in which each base pair meets each fate, as [fate, pair]."""
    same = aligned * bases
    changed = aligned - same
    # For each base pair, the joint counts of the relatives' letters on its two sides.
    sides = [(side[:, opening].transpose(1, 2, 0), side[:, closing].transpose(1, 0, 2)) for side in (same, changed)]
    (same_five, same_three), (changed_five, changed_three) = sides
    once = same_five @ changed_three + changed_five @ same_three
    twice = changed_five @ changed_three
    tables = [same_five @ same_three, *(some * kind for some in (once, twice) for kind in (_CAN_PAIR, 1 - _CAN_PAIR))]
    return np.sum(tables, axis=(2, 3))


def covariation_of(sequences: Sequences) -> Covariation:
    """Fold each sequence, and follow its base pairs through its pair posteriors with every other."""
    # An ambiguity code is no base.
    bases = (RNA.encode(sequences.letters)[:, None] == np.arange(len(RNA.states))).astype(float)
    pairing = Stems.folded(sequences, threads=1).pairing
    residues = np.repeat(np.arange(len(bases)), np.diff(pairing.starts))
    opens = residues < pairing.partners
    opening, closing = residues[opens], pairing.partners[opens].astype(np.intp)
    aligned = _aligned_bases(sequences, bases)
    paired = np.bincount(residues, pairing.values, len(bases)).astype(float)
    null = _independent(sequences, bases, aligned, paired)
    by_letters = bases.T @ aligned.sum(axis=0)
    return Covariation(
        probabilities=pairing.values[opens].astype(float),
        observed=_fates(bases, aligned, opening, closing),
        null=_fates(bases, null, opening, closing),
        difference=float((by_letters.sum() - by_letters.trace()) / (by_letters.sum() + 1)),
    )
