"""Places sequences against a scaffold. Each is placed on its own, so any split of the work gives the same result."""

import hashlib
import threading
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.jit import aligned_empty
from pywa.pairs.chain_kernels import Cells
from pywa.pairs.chains import chain_space
from pywa.pairs.distances import nearest_rows
from pywa.pairs.hmm.model import default_model
from pywa.placement import forward_backward_kernels as passes
from pywa.placement import place_kernels as kernels
from pywa.placement import profile_kernels as profiles
from pywa.placement.bands import Consensus, band_cells, is_long, whole_band
from pywa.placement.closeness_kernels import CLOSENESS_ROWS
from pywa.placement.columns import residues_of
from pywa.placement.gap_kernels import Core
from pywa.placement.profile_kernels import (
    DD,
    DM,
    ENTRY,
    EXIT,
    II,
    IM,
    LACKING,
    MD,
    MI,
    MM,
    MOVE_ROWS,
    OTHER,
    Smoothing,
    StateProfile,
)
from pywa.placement.scaffold import Scaffold, plain_codes
from pywa.placement.settings import SETTINGS, PlacementSettings, Trust
from pywa.sequences import Sequences

# A chance is kept in a byte, as a multiple of 1 / this.
CERTAIN = 255
# Unrelated sequences of a few hundred residues seldom reach this, of `Placer.scores`.
SURE_SCORE = 10
_RESIDUES_PER_BATCH = 50_000
# Scratch is so many times what is asked for. Pages that are never used cost nothing.
_SPARE = 2
# The prior chance that a sequence starts or ends at an inner state, and at the first or last.
_INNER_END, _OUTER_END = 0.002, 0.5
# Squared, the weights make a neighbour with many near copies count still less than in the whole family.
_NEIGHBOUR_POWER = 2
_FOCUS_REACH = 4
# A row is in doubt if its mean chance is below this.
_LEAST_SURE = 0.8


class Placement(NamedTuple):
    """For each residue of some sequences: its state or -1, and the chance of that in the second pass and the first."""

    states: NDArray[np.signedinteger[Any]]
    near: NDArray[np.uint8]
    whole: NDArray[np.uint8]

    def take(self, residues: NDArray[np.int64]) -> "Placement":
        return Placement._make(values[residues] for values in self)

    def overwrite(
        self, starts: NDArray[np.int64], lengths: NDArray[np.int32], other: "Placement", is_kept: NDArray[np.bool_]
    ) -> None:
        """Copy the kept rows of another placement, whose rows have these `starts` here and these `lengths`."""
        residues = residues_of(starts[is_kept], lengths[is_kept])
        for own, values in zip(self, other, strict=True):
            own[residues] = values[np.repeat(is_kept, lengths)]


def batches_of(sequences: Sequences) -> list[range]:
    """Return the runs of rows that are placed, stored and written together."""
    numbers = sequences.offsets[:-1] // _RESIDUES_PER_BATCH
    starts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()
    return [range(start, stop) for start, stop in pairwise([*starts, len(sequences)])]


def sums_nearby(values: NDArray[np.floating], reach: int) -> NDArray[np.floating]:
    """Return, for each state, the sum of the values within reach of it."""
    return np.convolve(values, np.ones(2 * reach + 1))[reach:][: len(values)]


def _focus_insertions(moves: NDArray[np.float32], power: float) -> None:
    """Move the chance of an insertion to the likeliest states nearby, so that rows put theirs in the same place."""
    if power == 1:
        return
    raised = moves[MI].astype(float) ** power
    onward = moves[MM] + moves[MI]
    focused = raised * sums_nearby(moves[MI], _FOCUS_REACH) / sums_nearby(raised, _FOCUS_REACH)
    moves[MI] = np.minimum(focused, np.maximum(moves[MI], onward / 2))
    moves[MM] = onward - moves[MI]


class Placer:
    """The profile HMM of a scaffold. Many threads may call `place`."""

    def __init__(self, scaffold: Scaffold, settings: PlacementSettings | None = None) -> None:
        self.scaffold = scaffold
        self._settings = settings = settings or SETTINGS[scaffold.alphabet.name]
        self._workspace = threading.local()
        self._hmm = default_model(scaffold.alphabet)
        self._width = scaffold.rows.letters.shape[1]
        self.core = np.flatnonzero(scaffold.fullness > 0.5).astype(np.int32)
        self.rarity = (1 / self._hmm.background).astype(np.float32)
        self.profile = self._empty_profile()
        weights = scaffold.weights * np.float32(min(settings.whole.rows, len(scaffold)))
        smoothing = self._smoothing(settings.whole)
        profiles.profile_of(scaffold.rows, weights, self._prior(), smoothing, self._empty_profile(), self.profile)
        _focus_insertions(self.profile.moves[:, : scaffold.size], settings.focus)
        is_known = scaffold.rows.letters.min(axis=0) < len(self.rarity)
        self._family = kernels.PlacementModel(
            rows=scaffold.rows,
            weights=scaffold.weights**_NEIGHBOUR_POWER,
            profile=self.profile,
            rarity=self.rarity,
            is_state=(np.arange(self._width) < scaffold.size).astype(np.float32),
            size=scaffold.size,
            core=Core(self.core, is_known[self.core].astype(np.uint8), unknown=len(self.rarity) + OTHER),
            copying=settings.copying,
            smoothing=self._smoothing(settings.near),
            sharpness=settings.sharpness,
            # A lone row has no neighbours that would tell more than the whole profile.
            strength=float(min(settings.near.rows, len(scaffold) - 1)),
            least_gain=settings.least_gain,
        )

    @cached_property
    def fingerprint(self) -> str:
        """Return a digest that is the same for two placers that place alike."""
        digest = hashlib.sha256(repr((self._settings, self.scaffold.alphabet.name, self.scaffold.size)).encode())
        for table in self.scaffold.rows:
            digest.update(table.tobytes())
        return digest.hexdigest()

    @cached_property
    def log_odds(self) -> NDArray[np.float32]:
        """Return them by letter and state. They are 0 for any other letter, and for the state -1."""
        letters = self.profile.letters[: len(self.rarity), : self.scaffold.size]
        return np.pad(np.log(letters * self.rarity[:, None]), ((0, 1), (0, 1)))

    @cached_property
    def conservation(self) -> NDArray[np.float32]:
        """Return, for each state, the chance that two letters drawn from it are the same."""
        return (self.profile.letters[: len(self.rarity), : self.scaffold.size] ** 2).sum(axis=0)

    @property
    def has_second_pass(self) -> bool:
        return self._settings.neighbours > 0

    @cached_property
    def _consensus(self) -> Consensus:
        plain = len(self.rarity)
        return Consensus(self.profile.letters[:plain, self.core].argmax(axis=0).astype(np.uint8), self.core, plain)

    def _table(self, rows: int) -> NDArray[np.float32]:
        return aligned_empty((rows, self._width), np.float32, zeroed=True)

    def _empty_profile(self) -> StateProfile:
        return StateProfile(self._table(len(self._hmm.background) + LACKING + 1), self._table(MOVE_ROWS))

    def _smoothing(self, trust: Trust) -> Smoothing:
        substitution = (self._hmm.match / self._hmm.match.sum(axis=1, keepdims=True)).astype(np.float32)
        return Smoothing(substitution, trust.related, trust.letters, trust.moves, trust.entries)

    def _prior(self) -> StateProfile:
        settings = self._settings
        prior = self._empty_profile()
        prior.letters[: len(self._hmm.background)] = self._hmm.background[:, None]
        prior.moves[[MI, MD]] = settings.gap_open
        prior.moves[MM] = 1 - 2 * settings.gap_open - _INNER_END
        prior.moves[[II, DD]] = settings.gap_extend
        prior.moves[[IM, DM]] = 1 - settings.gap_extend
        prior.moves[[ENTRY, EXIT]] = _INNER_END
        prior.moves[ENTRY, 0] = _OUTER_END
        prior.moves[EXIT, self.scaffold.size - 1] = _OUTER_END
        return prior

    def _model(self) -> passes.ProfileHmm:
        return passes.ProfileHmm(
            self._table(len(self.rarity) + 1), self._table(MOVE_ROWS), self._table(passes.RUN_ROWS)
        )

    def _scratch(self, band: passes.ProfileBand) -> kernels.PlacementScratch:
        """Return scratch that a thread reuses, since fresh pages cost as much as the forward-backward pass."""
        held: kernels.PlacementScratch | None = getattr(self._workspace, "scratch", None)
        if held is None or len(held.first_states) < len(band.low) or len(held.work.matches) < band_cells(band):
            held = self._workspace.scratch = self._new_scratch(_SPARE * len(band.low), _SPARE * band_cells(band))
        return held

    def _new_scratch(self, length: int, cells: int) -> kernels.PlacementScratch:
        room = length * passes.CELLS_PER_RESIDUE
        return kernels.PlacementScratch(
            whole=self._model(),
            near=self._model(),
            counts=self._empty_profile(),
            profile=self._empty_profile(),
            work=passes.ForwardScratch(aligned_empty(cells, np.float32), np.empty(length), *self._table(2)),
            room=Cells(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.float32)),
            chains=chain_space(self._width, room),
            letters=np.empty(self._width, np.uint8),
            nearest=np.empty(self._settings.neighbours, np.int32),
            identities=np.empty(self._settings.neighbours, np.float32),
            first_states=np.empty(length, np.int32),
            closeness=self._table(CLOSENESS_ROWS),
            band=passes.ProfileBand(*np.empty((2, length), np.int32)),
        )

    def _runs(self, sequences: Sequences, codes: NDArray[np.uint8]) -> Iterator[tuple[int, int, passes.ProfileBand]]:
        """Yield the bounds of sequences that share a band: a long one alone, or the short ones between two such."""
        size, offsets = self.scaffold.size, sequences.offsets
        long = is_long(sequences.lengths, size)
        starts = np.flatnonzero(long | np.append(True, long[:-1])).tolist()
        for start, stop in pairwise([*starts, len(sequences)]):
            if long[start]:
                yield start, stop, self._consensus.band(codes[offsets[start] : offsets[stop]], size)
            else:
                yield start, stop, whole_band(int(sequences.lengths[start:stop].max()), size)

    def scores(self, sequences: Sequences, states: NDArray[np.signedinteger[Any]]) -> NDArray[np.float64]:
        """Return the log odds of each sequence's matches, less the prior costs of the gaps between them."""
        settings = self._settings
        matched = np.flatnonzero(states >= 0)
        own = states[matched].astype(np.int64)
        rows = np.searchsorted(sequences.offsets, matched, "right") - 1
        scores = self.log_odds[plain_codes(sequences.letters[matched], self.scaffold.alphabet), own]
        gaps = (np.diff(matched) + np.diff(own) - 2) * (np.diff(rows) == 0)
        short = np.log(settings.gap_open) + gaps * np.log(settings.gap_extend)
        scores[1:] += np.maximum(short, np.log(passes.AGAIN)) * (gaps > 0)
        return np.bincount(rows, scores, len(sequences)).astype(float)

    def nowhere(self, residues: int) -> Placement:
        """Return a placement without any state, in as few bytes as will hold the states."""
        states = np.full(residues, -1, np.min_scalar_type(-self.scaffold.size))
        return Placement(states, near=np.zeros(residues, np.uint8), whole=np.zeros(residues, np.uint8))

    def identities(self, scaffold: Scaffold, sequences: Sequences, placement: Placement) -> NDArray[np.float64]:
        """Return, by the scaffold's row and by sequence, the share of the sequence's residues that the row has too."""
        codes, rows = plain_codes(sequences.letters, scaffold.alphabet), scaffold.rows.letters
        same = np.empty((len(rows), len(sequences)), np.int32)
        states = placement.states.astype(np.int32)
        kernels.count_identical(rows, codes, sequences.offsets, states, len(self.rarity), np.empty_like(rows[0]), same)
        return same / np.maximum(sequences.lengths, 1)

    def place(self, sequences: Sequences) -> Placement:
        """Return the placement. A deep family's profile is nearly flat, so a row in doubt is tried by its nearest."""
        placement = self._place(sequences, np.full(len(sequences), -1))
        if not self.has_second_pass or len(self.scaffold) == 1:
            return placement
        owners = np.repeat(np.arange(len(sequences)), sequences.lengths)
        is_known = plain_codes(sequences.letters, self.scaffold.alphabet) < len(self.rarity)
        sureness = np.bincount(owners, (placement.whole / CERTAIN - _LEAST_SURE) * is_known, len(sequences))
        if len(rows := np.flatnonzero(sureness < 0)):
            some = sequences.take(rows)
            guided = self._place(some, nearest_rows(some, self.scaffold.sequences, self.scaffold.alphabet))
            before = placement.take(residues_of(sequences.offsets[rows], some.lengths))
            old, new = (self.identities(self.scaffold, some, one).max(axis=0) for one in (before, guided))
            is_nearer = new > old + self._settings.least_identity_gain
            placement.overwrite(sequences.offsets[rows], some.lengths, guided, is_nearer)
        return placement

    def _place(self, sequences: Sequences, guides: NDArray[np.int64]) -> Placement:
        codes = plain_codes(sequences.letters, self.scaffold.alphabet)
        found = kernels.Places(np.empty(len(codes), np.int32), *np.empty((2, len(codes)), np.float32))
        for start, stop, band in self._runs(sequences, codes):
            offsets = sequences.offsets[start : stop + 1]
            kernels.place_sequences(self._family, codes, offsets, guides[start:stop], band, self._scratch(band), found)
        placement = self.nowhere(len(codes))
        placement.states[:] = found.states
        placement.near[:] = (found.near.clip(0, 1) * CERTAIN).round()
        placement.whole[:] = (found.whole.clip(0, 1) * CERTAIN).round()
        return placement
