"""Rough profiles of a group of relatives, which find distant rows that no single member does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.screening.similarity import CodedRows, Codes, Panel

# A column's mean odds are flatter than one letter's, and most where it varies. This power makes up for that.
_SHARPNESS = 1.3


class Profiles(NamedTuple):
    panel: Panel
    consensus: list[Codes]


def _letter_counts(rows: CodedRows, centre: Codes, members: Sequence[Codes]) -> NDArray[np.float64]:
    """Return, for each residue of the centre, the expected number of members that align each letter with it."""
    counts = np.zeros((len(centre), rows.unknown + 1))
    for member in members:
        matches = rows.matches(centre, member)
        np.add.at(counts, (matches.rows, member[matches.columns]), matches.values)
    return counts


def profiles_of(rows: CodedRows, centres: Sequence[Codes], members: Sequence[Codes]) -> Profiles:
    """Return a profile along each centre. The members, on one strand, include the centres."""
    tables = []
    consensus = []
    for centre in centres:
        counts = _letter_counts(rows, centre, members) + 1e-9
        consensus.append(counts.argmax(axis=1).astype(np.uint8))
        odds = (rows.odds_against(centre, rows.model.odds) @ counts.T / counts.sum(axis=1)) ** _SHARPNESS
        tables.append(odds / odds.mean(axis=1, keepdims=True))
    return Profiles(Panel(tables, rows.model.gaps), consensus)
