"""How many columns can be trusted. A column of one residue aligns nothing, so those are counted apart."""

from typing import NamedTuple

import numpy as np

from pywa.alignment import Alignment
from pywa.confidence.assessment import RELIABLE, Assessment

DOUBTFUL = 0.5
# The family starts where most of so many columns hold half as many residues as the fullest.
_RUN = 60


class Verdict(NamedTuple):
    """The first three count the columns of two or more residues. `reliable_share` is of the residues in those."""

    reliable: int
    uncertain: int
    doubtful: int
    single: int
    reliable_share: float

    @property
    def shared(self) -> int:
        return self.reliable + self.uncertain + self.doubtful


def verdict_of(assessment: Assessment) -> Verdict:
    sizes = assessment.alignment.occupied.sum(axis=0)
    confidence = assessment.columns.confidence
    shared = sizes > 1
    reliable = shared & (confidence >= RELIABLE)
    doubtful = shared & (confidence < DOUBTFUL)
    return Verdict(
        reliable=int(reliable.sum()),
        uncertain=int((shared & ~reliable & ~doubtful).sum()),
        doubtful=int(doubtful.sum()),
        single=int((~shared).sum()),
        reliable_share=float(sizes[reliable].sum() / max(sizes[shared].sum(), 1)),
    )


def opening_column(alignment: Alignment) -> int:
    """The first column past any overhang of a few rows."""
    sizes = alignment.occupied.sum(axis=0)
    is_full = 2 * sizes > sizes.max(initial=0)
    if not is_full.any():
        return 0
    full_ahead = np.convolve(is_full, np.ones(_RUN, int))[_RUN - 1 :]
    starts_a_run = is_full & (2 * full_ahead > _RUN)
    return int(np.argmax(starts_a_run if starts_a_run.any() else is_full))
