"""The partial likelihoods of a history's residues, each computed once for the letters behind it.

Invariant: each node points, for each of its residues, to the partial of its side of the tree as seen from the next node
towards the present one. A move changes none of those, and a step along a branch renews one node's. Most columns are as
they were in the last sweep, so partial likelihoods are cached by site pattern, under a hash of its letters.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Floats, Floats2D, Ints, Ints2D, Words2D, device, kernel
from pywa.jit.simd import signed
from pywa.phylo.search.partial_kernels import Spectra, multiply, next_arc, send_letters, set_length, transform
from pywa.random_kernels import mix
from pywa.samplers.tree.history_kernels import History


class Partials(NamedTuple):
    """A residue's partial starts at `values[places[node, residue]]`, and `keys[node, residue]` is its hash.

    With no leaf behind it, its key is 0 and its place 0, where all are ones. A leaf has a partial for each letter, from
    `places[leaf, -1]` on.
    """

    values: Floats
    places: Ints2D
    keys: Words2D


class Memo(NamedTuple):
    """The arc with `memo_of[arc]` = m has computed `counts[m]` partials, which are in the values from `starts[m]` on.

    `keys[m]` are theirs, and `slots[m]` is an open hash table of their numbers, with -1 where it is empty. The two arcs
    of a branch are 2k and 2k + 1, and `matrices[k]` has its transition probabilities. `latest[m, residue]` is the
    number that was found there last time, which mostly spares a look in the table.
    """

    memo_of: Ints
    starts: Ints
    counts: Ints
    keys: Words2D
    slots: Ints2D
    matrices: Floats2D
    latest: Ints2D


@device
def _recall(spectra: Spectra, history: History, partials: Partials, memo: Memo, arc: int) -> bool:
    """False if the arc's memo is full."""
    size = len(spectra.rates)
    node = arc // 3
    one = next_arc(arc)
    other = next_arc(one)
    first = history.opposite[one] // 3
    second = history.opposite[other] // 3
    own = memo.memo_of[arc]
    slots = memo.slots[own]
    known = memo.keys[own]
    latest = memo.latest[own]
    for residue in range(history.lengths[node]):
        in_first = history.partners[one, residue]
        in_second = history.partners[other, residue]
        first_key = partials.keys[first, in_first] if in_first >= 0 else np.uint64(0)
        second_key = partials.keys[second, in_second] if in_second >= 0 else np.uint64(0)
        key = mix(first_key * np.uint64(0x9E3779B97F4A7C15) + second_key)
        partials.keys[node, residue] = key
        if not key:
            partials.places[node, residue] = 0
            continue
        if latest[residue] < memo.counts[own] and known[latest[residue]] == key:
            partials.places[node, residue] = memo.starts[own] + size * latest[residue]
            continue
        slot = signed(key) & (len(slots) - 1)
        while slots[slot] >= 0 and known[slots[slot]] != key:
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0:
            if memo.counts[own] == len(known):
                return False
            slots[slot] = memo.counts[own]
            known[slots[slot]] = key
            memo.counts[own] += 1
            from_first = partials.places[first, in_first] if in_first >= 0 else 0
            from_second = partials.places[second, in_second] if in_second >= 0 else 0
            multiply(spectra, partials.values, from_first, from_second, spectra.work, 0)
            place = memo.starts[own] + size * slots[slot]
            transform(memo.matrices[own // 2], size, spectra.work, 0, partials.values, place)
        latest[residue] = slots[slot]
        partials.places[node, residue] = memo.starts[own] + size * slots[slot]
    return True


@device
def send(spectra: Spectra, history: History, partials: Partials, memo: Memo, arc: int) -> None:
    """Renew the partials of an inner node, for the far end of the arc. An empty memo has room for them all."""
    while not _recall(spectra, history, partials, memo, arc):
        own = memo.memo_of[arc]
        memo.counts[own] = 0
        for slot in range(memo.slots.shape[1]):
            memo.slots[own, slot] = -1


@kernel
def prepare(spectra: Spectra, history: History, partials: Partials, memo: Memo, lengths: Doubles, inward: Ints) -> None:
    """Compute all the partials, with the sweep at leaf 0's neighbour. `inward` ends with that node's arc."""
    for leaf in range(history.leaves):
        send_letters(spectra, lengths[3 * leaf], partials.values, partials.places[leaf, -1])
    for arc in inward[:-1]:
        if arc // 3 >= history.leaves:
            set_length(spectra, lengths[arc], memo.matrices[memo.memo_of[arc] // 2])
            send(spectra, history, partials, memo, arc)
