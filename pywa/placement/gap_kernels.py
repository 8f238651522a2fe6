"""Settles what posteriors leave open in a decoded path: the side of a gap in a repeat, and runs without a state."""

from typing import NamedTuple

from pywa.jit import Bytes, Floats, Ints, device
from pywa.placement.forward_backward_kernels import ProfileHmm
from pywa.placement.profile_kernels import DD, DM, MD, MI, MM

# Two places of a gap count as equally likely down to this ratio, since closeness drifts along the states.
EQUALLY_LIKELY = 0.9
# Further from its nearest row, a query's gaps are uncertain anyway, and the decoded place is right more often.
LEAST_CLOSENESS = 0.6
SHORT_END = 8


class Core(NamedTuple):
    """The states that most rows have, whether any row has a plain letter in each, and the code of other letters."""

    states: Ints
    is_known: Bytes
    unknown: int


@device
def _shift_deletion(model: ProfileHmm, codes: Bytes, last: int, states: Ints) -> bool:
    """Move residue `last` across the deletion after it, and return True, if that path is as likely."""
    moves = model.moves
    odds = model.odds[codes[last]]
    old = states[last]
    new = states[last + 1] - 1
    kept = odds[old] * moves[MM, old - 1] * moves[MD, old] * moves[DD, new - 1] * moves[DM, new]
    moved = odds[new] * moves[MD, old - 1] * moves[DD, old] * moves[DM, new - 1] * moves[MM, new]
    if moved < EQUALLY_LIKELY * kept:
        return False
    states[last] = new
    return True


@device
def _shift_insertion(model: ProfileHmm, codes: Bytes, last: int, after: int, states: Ints) -> bool:
    """Give the state of residue `last` to the last inserted one, and return True, if that path is as likely."""
    state = states[last]
    if codes[last] != codes[after - 1] or model.moves[MI, state - 1] < EQUALLY_LIKELY * model.moves[MI, state]:
        return False
    states[last] = -1
    states[after - 1] = state
    return True


@device
def _shift_gap(model: ProfileHmm, codes: Bytes, last: int, after: int, states: Ints) -> bool:
    """Return whether a gap between these two placed residues was moved one step to the left."""
    if last == 0 or states[last - 1] < 0 or states[last - 1] != states[last] - 1:
        return False
    inserts = after > last + 1
    deletes = states[after] > states[last] + 1
    if inserts == deletes:
        return False
    if inserts:
        return _shift_insertion(model, codes, last, after, states)
    return _shift_deletion(model, codes, last, states)


@device
def left_align_gaps(model: ProfileHmm, codes: Bytes, closeness: Floats, states: Ints) -> None:
    """Move each gap of a close query to the leftmost of its equally likely places, as variant callers do."""
    last = -1
    for residue in range(len(codes)):
        if states[residue] < 0:
            continue
        if last >= 0 and closeness[states[last]] >= LEAST_CLOSENESS:
            steps = 0
            while _shift_gap(model, codes, last - steps, residue - steps, states):
                steps += 1
        last = residue


@device
def _first_from(core: Ints, state: int) -> int:
    """Return the first place in `core` with this state or a later one."""
    low = 0
    high = len(core)
    while low < high:
        middle = (low + high) // 2
        if core[middle] < state:
            low = middle + 1
        else:
            high = middle
    return low


@device
def _is_evidence(codes: Bytes, residue: int, core: Core, place: int) -> bool:
    """Return whether both the residue and the core state have a known letter, which speaks for or against the pair."""
    return codes[residue] != core.unknown and core.is_known[place] != 0


@device
def _evidence_count(codes: Bytes, residue: int, core: Core, place: int, length: int) -> int:
    count = 0
    for step in range(length):
        count += _is_evidence(codes, residue + step, core, place + step)
    return count


@device
def _fill_run(codes: Bytes, start: int, stop: int, core: Core, states: Ints) -> None:
    """Give a run of unplaced residues the free core states beside its neighbour.

    All take them if the run just fits between two neighbours, or if it is an end with little evidence against that: a
    substitution near an end looks like a flank. Otherwise they do while one side is unknown, as in a run of N.
    """
    first = _first_from(core.states, states[start - 1] + 1) if start else 0
    last = _first_from(core.states, states[stop]) if stop < len(codes) else len(core.states)
    room = min(stop - start, last - first)
    if start:
        if stop < len(codes):
            takes_all = last - first == stop - start
        else:
            takes_all = _evidence_count(codes, start, core, first, room) <= SHORT_END
        for step in range(room):
            if not takes_all and _is_evidence(codes, start + step, core, first + step):
                break
            states[start + step] = core.states[first + step]
    elif stop < len(codes):
        takes_all = _evidence_count(codes, stop - room, core, last - room, room) <= SHORT_END
        for step in range(1, room + 1):
            if not takes_all and _is_evidence(codes, stop - step, core, last - step):
                break
            states[stop - step] = core.states[last - step]


@device
def fill_runs(codes: Bytes, core: Core, states: Ints) -> None:
    """Place the runs that their neighbours leave little doubt of."""
    start = 0
    for stop in range(len(codes) + 1):
        if stop == len(codes) or states[stop] >= 0:
            if start < stop:
                _fill_run(codes, start, stop, core, states)
            start = stop + 1
