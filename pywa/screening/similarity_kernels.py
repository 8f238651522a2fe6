"""Two measures of whether sequences are related: by shared k-mers, which is quick, and by a pair-HMM."""

import math
from typing import NamedTuple

from pywa.jit import Bytes, Doubles, Doubles2D, Ints, Longs, device, kernel
from pywa.jit.simd import fma, load, minimum, splat, store

# The members that one forward pass compares a row with: a vector of doubles.
LANES = 8
LONGEST_PERIOD = 3
# A segment ends once its score has fallen so far below its best, in nats.
DROP = 6.0
# Odds stop here, short of overflow. It is 645 nats.
MOST_ODDS = 1e280


@kernel
def mask_repeats(codes: Bytes, offsets: Longs, least: int, unknown: int, masked: Bytes) -> None:
    """Write `unknown` over each run of `least` letters that repeat those a short period before, and its first unit."""
    for row in range(len(offsets) - 1):
        for period in range(1, LONGEST_PERIOD + 1):
            run = 0
            for place in range(offsets[row] + period, offsets[row + 1]):
                run = (run + 1) * (codes[place] == codes[place - period])
                if run == least:
                    for back in range(least + period):
                        masked[place - back] = unknown
                elif run > least:
                    masked[place] = unknown


class Pivot(NamedTuple):
    """A row that others are compared with. `places[kmer]` is where that k-mer last ends in it, or -1.

    A k-mer is `k` codes of `bits` bits each. `scores[a, b]` is for another row's a against the pivot's b.
    """

    codes: Bytes
    places: Ints
    k: int
    bits: int
    unknown: int
    scores: Doubles2D


@kernel
def index_kmers(pivot: Pivot) -> None:
    kmer = 0
    known = 0
    for place in range(len(pivot.codes)):
        code = pivot.codes[place]
        kmer = ((kmer << pivot.bits) + code) & (len(pivot.places) - 1)
        known = 0 if code == pivot.unknown else known + 1
        if known >= pivot.k:
            pivot.places[kmer] = place


@device
def extend(pivot: Pivot, row: Bytes, i: int, j: int, step: int, room: int) -> tuple[float, int]:
    """Return the best score of up to `room` ungapped pairs, from (i, j) in the direction `step`, and their number."""
    score = 0.0
    best = 0.0
    best_length = 0
    for taken in range(room):
        score += pivot.scores[row[i + step * taken], pivot.codes[j + step * taken]]
        if score > best:
            best = score
            best_length = taken + 1
        elif score < best - DROP:
            break
    return best, best_length


@device
def _kmer_score(pivot: Pivot, row: Bytes) -> float:
    # The best segment of unrelated sequences scores about this.
    by_chance = math.log(max(len(row) * len(pivot.codes), 1))
    total = 0.0
    covered = 0  # segments do not overlap in the row, so the work is linear in its length
    kmer = 0
    known = 0
    for i in range(len(row)):
        kmer = ((kmer << pivot.bits) + row[i]) & (len(pivot.places) - 1)
        known = 0 if row[i] == pivot.unknown else known + 1
        if i < covered or known < pivot.k or pivot.places[kmer] < 0:
            continue
        j = pivot.places[kmer]
        left, _ = extend(pivot, row, i, j, -1, min(i - covered, j) + 1)
        right, length = extend(pivot, row, i + 1, j + 1, 1, min(len(row) - i, len(pivot.codes) - j) - 1)
        if left + right > by_chance:
            total += left + right - by_chance
            covered = i + 1 + length
    return total


@kernel
def score_kmers(pivot: Pivot, codes: Bytes, offsets: Longs, totals: Doubles) -> None:
    """For each row, grow the k-mers that it shares with the pivot into segments, and sum their scores beyond chance."""
    for row in range(len(totals)):
        totals[row] = _kmer_score(pivot, codes[offsets[row] : offsets[row + 1]])


class Ends(NamedTuple):
    """For each residue, the weight of an alignment's starting there, and of its stopping there."""

    starts: Doubles
    stops: Doubles


class Gaps(NamedTuple):
    open: float
    extend: float


@kernel
def sum_alignments(
    row: Bytes, row_ends: Ends, odds: Doubles2D, member_ends: Ends, gaps: Gaps, scratch: Doubles2D, totals: Doubles
) -> None:
    """Run the forward pass over local alignments of a row with `LANES` members. `scratch` is two rows of zeros.

    Residue j of the member in lane k is at j * LANES + k, in `member_ends` and in `odds[letter]`.
    """
    leaving = scratch[0]  # the weight that each cell of the last row passes to a match
    row_gaps = scratch[1]
    stay = splat(1 - 2 * gaps.open)
    opens = splat(gaps.open)
    extends = splat(gaps.extend)
    closes = splat(1 - gaps.extend)
    most = splat(MOST_ODDS)
    total = splat(0.0)
    for i in range(len(row)):
        emissions = odds[row[i]]
        start = splat(row_ends.starts[i])
        diagonal = splat(0.0)
        member_gap = splat(0.0)
        stopping = splat(0.0)
        for at in range(0, len(emissions), LANES):
            match = minimum(load(emissions, at) * fma(start, load(member_ends.starts, at), diagonal), most)
            row_gap = load(row_gaps, at)
            diagonal = load(leaving, at)
            store(leaving, at, fma(match, stay, (row_gap + member_gap) * closes))
            opened = match * opens
            store(row_gaps, at, fma(row_gap, extends, opened))
            member_gap = fma(member_gap, extends, opened)
            stopping = fma(match, load(member_ends.stops, at), stopping)
        total = fma(stopping, splat(row_ends.stops[i]), total)
    store(totals, 0, total)
