"""Places each query by the profile HMM of the whole family, and then by one fitted to its nearest rows."""

import math
from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Bytes2D, Floats, Floats2D, Ints, Ints2D, Longs, device, kernel
from pywa.jit.simd import equal, load, popcount, signed
from pywa.pairs.chain_kernels import Cells, ChainSpace, chain_cells
from pywa.placement.closeness_kernels import CLOSENESS, Copying, fit_to_query
from pywa.placement.forward_backward_kernels import ForwardScratch, ProfileBand, ProfileHmm, posteriors, set_model
from pywa.placement.gap_kernels import Core, fill_runs, left_align_gaps
from pywa.placement.profile_kernels import LANES, OTHER, Smoothing, StateProfile, StateRows, clear, count_row, estimate

BYTE_LANES = 64
_NO_LETTER = 255
# The second pass reaches beyond the states of the first by this, and by the length of the query.
_REACH = 512
_GUIDE_CLOSENESS = 0.5


class PlacementModel(NamedTuple):
    """What all queries are placed by. `rarity` is 1 over each letter's background, and `is_state` 0 in the padding.

    Rows count as neighbours by `weights`, and by exp(`sharpness` * (their identity - the nearest one's)). Together they
    weigh `strength`. A match that is less likely than `least_gain` is left as an insertion.
    """

    rows: StateRows
    weights: Floats
    profile: StateProfile
    rarity: Floats
    is_state: Floats
    size: int
    core: Core
    smoothing: Smoothing
    copying: Copying
    sharpness: float
    strength: float
    least_gain: float


class PlacementScratch(NamedTuple):
    """`nearest` and `identities` have a place for each neighbour, and `letters` one for each state.

    Without room for neighbours there is no second pass.
    """

    whole: ProfileHmm
    near: ProfileHmm
    counts: StateProfile
    profile: StateProfile
    work: ForwardScratch
    room: Cells
    chains: ChainSpace
    letters: Bytes
    nearest: Ints
    identities: Floats
    first_states: Ints
    closeness: Floats2D
    band: ProfileBand


class Places(NamedTuple):
    """For each residue: its state or -1, the posterior of that, and the whole family's posterior if that agrees."""

    states: Ints
    near: Floats
    whole: Floats


@device
def _decode(
    model: ProfileHmm, codes: Bytes, band: ProfileBand, least_gain: float, scratch: PlacementScratch, states: Ints
) -> Cells:
    """Find the chain of matches with the greatest sum of posteriors less `least_gain`, and return those gains."""
    cells = posteriors(model, codes, band, scratch.work, scratch.room)
    for cell in range(len(cells.rows)):
        cells.gains[cell] -= least_gain
    chain_cells(cells, len(cells.rows), model.odds.shape[1], scratch.chains, states)
    return cells


@device
def _set_chances(cells: Cells, least_gain: float, states: Ints, chances: Floats) -> None:
    for residue in range(len(states)):
        chances[residue] = 0
    for cell in range(len(cells.rows)):
        if states[cells.rows[cell]] == cells.columns[cell]:
            chances[cells.rows[cell]] = cells.gains[cell] + least_gain


@device
def _narrow(band: ProfileBand, cells: Cells, length: int, narrowed: ProfileBand) -> None:
    """Keep the states near the first pass's cells, so that a short read's second pass costs little."""
    first = last = cells.columns[0]
    for state in cells.columns:
        first = min(first, state)
        last = max(last, state)
    low = (first - length - _REACH) // LANES * LANES
    high = (last + length + _REACH) // LANES * LANES
    for row in range(length):
        narrowed.low[row] = min(max(band.low[row], low), high)
        narrowed.high[row] = min(max(band.high[row], low), high)


@device
def _spell(codes: Bytes, states: Ints, other: int, letters: Bytes) -> int:
    """Write the query's plain letters by state, and return their number."""
    for state in range(len(letters)):
        letters[state] = _NO_LETTER
    count = 0
    for residue in range(len(codes)):
        if states[residue] >= 0 and codes[residue] < other:
            letters[states[residue]] = codes[residue]
            count += 1
    return count


@device
def _count_same(letters: Bytes, others: Bytes) -> int:
    same = 0
    for state in range(0, len(letters), BYTE_LANES):
        same += popcount(equal(load(letters, state), load(others, state)))
    return same


@kernel
def count_identical(
    rows: Bytes2D, codes: Bytes, offsets: Longs, states: Ints, other: int, letters: Bytes, counts: Ints2D
) -> None:
    """Count, by row and query, the plain letters that both have in the same state. `letters` is scratch."""
    for query in range(len(offsets) - 1):
        start = offsets[query]
        stop = offsets[query + 1]
        _spell(codes[start:stop], states[start:stop], other, letters)
        for row in range(len(rows)):
            counts[row, query] = _count_same(rows[row], letters)


@device
def _find_nearest(family: PlacementModel, spelled: int, scratch: PlacementScratch) -> int:
    """List the rows with most of the query's letters, best first, and return their number. Ties go to the earlier."""
    nearest = scratch.nearest
    identities = scratch.identities
    found = 0
    for row in range(len(family.weights)):
        identity = np.float32(_count_same(family.rows.letters[row], scratch.letters) / spelled)
        if found == len(nearest) and identity <= identities[found - 1]:
            continue
        found = min(found + 1, len(nearest))
        place = found - 1
        while place and identities[place - 1] < identity:
            nearest[place] = nearest[place - 1]
            identities[place] = identities[place - 1]
            place -= 1
        nearest[place] = row
        identities[place] = identity
    return found


@device
def _neighbour_weight(family: PlacementModel, scratch: PlacementScratch, place: int) -> float:
    closeness = math.exp(family.sharpness * (scratch.identities[place] - scratch.identities[0]))
    return closeness * family.weights[scratch.nearest[place]]


@device
def _model_neighbours(family: PlacementModel, found: int, copying: Copying, scratch: PlacementScratch) -> None:
    total = 0.0
    for place in range(found):
        total += _neighbour_weight(family, scratch, place)
    clear(scratch.counts)
    for place in range(found):
        weight = _neighbour_weight(family, scratch, place) * family.strength / total
        count_row(family.rows, signed(scratch.nearest[place]), weight, scratch.counts)
    estimate(scratch.counts, family.strength, family.profile, family.smoothing, scratch.profile)
    nearest = family.rows.letters[scratch.nearest[0]]
    fit_to_query(scratch.letters, nearest, len(family.rarity), copying, scratch.closeness, scratch.profile)
    set_model(scratch.profile, family.rarity, family.is_state, family.size, scratch.near)


@device
def _model_guide(family: PlacementModel, guide: int, scratch: PlacementScratch) -> None:
    """Set the near model to one row's, for a query whose closeness to that row is not yet known."""
    scratch.nearest[0] = guide
    scratch.identities[0] = 1
    for state in range(len(scratch.letters)):
        scratch.letters[state] = family.rows.letters[guide, state]
    window, doubt, _, gap_extend, prior_extend = family.copying
    _model_neighbours(family, 1, Copying(window, doubt, _GUIDE_CLOSENESS, gap_extend, prior_extend), scratch)


@kernel
def place_sequences(
    family: PlacementModel,
    all_codes: Bytes,
    offsets: Longs,
    guides: Longs,
    band: ProfileBand,
    scratch: PlacementScratch,
    places: Places,
) -> None:
    """Fill `places` for queries that lie end to end, and share the band.

    A query's first pass is by the scaffold's row in `guides`, or by the whole family where that is -1.
    """
    other = len(family.rarity) + OTHER
    set_model(family.profile, family.rarity, family.is_state, family.size, scratch.whole)
    for query in range(len(offsets) - 1):
        start = offsets[query]
        stop = offsets[query + 1]
        codes = all_codes[start:stop]
        states = places.states[start:stop]
        near = places.near[start:stop]
        whole = places.whole[start:stop]
        first_states = scratch.first_states[: len(codes)]
        first_model = scratch.whole
        if guides[query] >= 0:
            _model_guide(family, guides[query], scratch)
            first_model = scratch.near
        cells = _decode(first_model, codes, band, family.least_gain, scratch, first_states)
        _set_chances(cells, family.least_gain, first_states, whole)

        spelled = _spell(codes, first_states, other, scratch.letters) if len(scratch.nearest) else 0
        found = _find_nearest(family, spelled, scratch) if spelled else 0
        if found:
            _model_neighbours(family, found, family.copying, scratch)
            _narrow(band, cells, len(codes), scratch.band)
            cells = _decode(scratch.near, codes, scratch.band, family.least_gain, scratch, states)
            left_align_gaps(scratch.near, codes, scratch.closeness[CLOSENESS], states)
            _set_chances(cells, family.least_gain, states, near)
        for residue in range(len(codes)):
            if not found:
                states[residue] = first_states[residue]
                near[residue] = whole[residue]
            elif states[residue] != first_states[residue]:
                whole[residue] = 0
        fill_runs(codes, family.core, states)
