"""What the page shows of an alignment: all of it, or of a large family some rows and the columns that they have."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.coding.frames import Reading
from pywa.confidence.assessment import Assessment
from pywa.confidence.verdict import goes_by_pairs

_MOST_ROWS = 1000
# An excerpt has so many flagged rows at most, so many of the worst aligned, and so many spread over the file.
_FLAGGED_ROWS, _WORST_ROWS, _SPREAD_ROWS = 30, 20, 200


@dataclass(frozen=True, eq=False)
class Excerpt:
    assessment: Assessment
    flagged: Collection[str]

    @property
    def is_whole(self) -> bool:
        return len(self.assessment.alignment) <= _MOST_ROWS

    @cached_property
    def _rows(self) -> NDArray[np.int64]:
        names = self.assessment.alignment.sequences.names
        flagged = [row for row, name in enumerate(names) if name in self.flagged][:_FLAGGED_ROWS]
        by_score = np.argsort([row.score for row in self.assessment.sequence_rows()], kind="stable").tolist()
        worst = [row for row in by_score if names[row] not in self.flagged][:_WORST_ROWS]
        spread = np.arange(_SPREAD_ROWS) * len(names) // _SPREAD_ROWS
        return np.array(list(dict.fromkeys([*spread.tolist(), *worst, *flagged])))

    @cached_property
    def alignment(self) -> Alignment:
        whole = self.assessment.alignment
        return whole if self.is_whole else Alignment(whole.sequences.take(self._rows), whole.occupied[self._rows])

    @property
    def reading(self) -> Reading | None:
        whole = self.assessment.reading
        return whole.take(self._rows.tolist()) if whole and not self.is_whole else whole

    @cached_property
    def columns(self) -> NDArray[np.int64]:
        """The number of each shown column in the whole alignment, from 0."""
        whole = self.assessment.alignment
        return np.arange(whole.width) if self.is_whole else np.flatnonzero(whole.occupied[self._rows].any(axis=0))

    @cached_property
    def confidence(self) -> NDArray[np.float64]:
        table = self.assessment.columns
        return (table.pair_confidence if goes_by_pairs(self.assessment) else table.confidence)[self.columns]

    def of_residues(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.is_whole:
            return values
        offsets = self.assessment.alignment.sequences.offsets
        return np.concatenate([values[offsets[row] : offsets[row + 1]] for row in self._rows])

    @property
    def caption(self) -> str:
        if self.is_whole:
            return ""
        return (
            f'<p class="note">These are {len(self._rows):,} of the {len(self.assessment.alignment):,} rows: some from '
            "all over the file, then the worst aligned, and then flagged ones. Columns that they lack are left out.</p>"
        )
