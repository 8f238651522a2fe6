"""Rough profiles of a group of relatives, which find distant rows that no single member does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.pairs import engine
from pywa.pairs.hmm.model import Prepared, default_model
from pywa.screening.similarity import CodedRows, Codes, Panel

# A column's mean odds are flatter than one letter's, and most where it varies. This power makes up for that.
_SHARPNESS = 1.3


class Profiles(NamedTuple):
    panel: Panel
    consensus: list[Codes]


def _letter_counts(rows: CodedRows, centre: Codes, members: Sequence[Codes]) -> NDArray[np.float64]:
    """For each residue of the centre, the expected number of members that align each letter with it."""
    hmm = default_model(rows.alphabet.plain)

    def prepared(codes: Codes) -> Prepared:
        return hmm.prepare(np.where(codes == rows.unknown, np.uint8(rows.alphabet.unknown), codes))

    counts = np.zeros((len(centre), rows.unknown + 1))
    prepared_centre = prepared(centre)
    for member in members:
        matches = engine.posterior(prepared_centre.against(prepared(member))).matches
        np.add.at(counts, (matches.rows, member[matches.columns]), matches.values)
    return counts


def profiles_of(rows: CodedRows, centres: Sequence[Codes], members: Sequence[Codes]) -> Profiles:
    """One along each centre. The members, on one strand, include the centres."""
    tables = []
    consensus = []
    for centre in centres:
        counts = _letter_counts(rows, centre, members) + 1e-9
        consensus.append(counts.argmax(axis=1).astype(np.uint8))
        odds = (rows.odds_against(centre, rows.model.odds) @ counts.T / counts.sum(axis=1)) ** _SHARPNESS
        tables.append(odds / odds.mean(axis=1, keepdims=True))
    return Profiles(Panel(tables, rows.model.gaps), consensus)
