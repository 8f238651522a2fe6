"""FSA's five measures of how far the pair posteriors bear an alignment out."""

import numpy as np
from numpy.typing import NDArray

from pywa.aligners.fsa.reliability_kernels import Tallies, tally_residues
from pywa.alignment import Alignment
from pywa.progressive.annealing.merge_kernels import MatchesAndGaps

Measures = dict[str, NDArray[np.float64]]


def _share(part: NDArray[np.float64], whole: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the part over the whole, or 1 where the whole is 0."""
    return np.divide(part, whole, out=np.ones(len(part)), where=whole > 0).clip(0, 1)


def _measures(sums: Tallies) -> Measures:
    return {
        "accuracy": _share(sums.stated, sums.compared),
        "sensitivity": _share(sums.paired, sums.possible),
        "specificity": _share(sums.paired, sums.pairs),
        "certainty": _share(sums.stated, sums.stated + sums.rival),
        "consistency": _share(sums.stated, sums.best),
    }


def reliability(evidence: MatchesAndGaps, alignment: Alignment) -> tuple[Measures, Measures]:
    """Return the five measures for each residue, and for each column."""
    columns = alignment.columns
    starts = np.append(0, np.cumsum(np.bincount(columns)))
    members = np.argsort(columns, kind="stable").astype(np.int32)
    choices = np.empty((3, len(alignment.sequences)), np.float32)
    by_residue = Tallies(*(np.zeros(len(columns)) for _ in Tallies._fields))
    tally_residues(evidence, columns, starts, members, choices, by_residue)
    by_column = Tallies(*(np.bincount(columns, sums, alignment.width).astype(float) for sums in by_residue))
    return _measures(by_residue), _measures(by_column)
