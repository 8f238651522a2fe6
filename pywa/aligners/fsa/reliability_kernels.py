"""The sums behind FSA's five measures of reliability."""

from typing import NamedTuple

from pywa.jit import Doubles, Floats2D, Ints, Longs, kernel
from pywa.progressive.annealing.merge_kernels import MatchesAndGaps


class Tallies(NamedTuple):
    """For each residue, sums over the sequences that its own was compared with.

    s is the probability of what the alignment says, a partner or a gap, and r that of the best other choice.
    """

    compared: Doubles  # Σ 1
    stated: Doubles  # Σ s
    rival: Doubles  # Σ r
    best: Doubles  # Σ max(s, r)
    pairs: Doubles  # Σ 1, over partners
    paired: Doubles  # Σ s, over partners
    possible: Doubles  # Σ of all its match posteriors


@kernel
def tally_residues(
    evidence: MatchesAndGaps, columns: Ints, starts: Longs, members: Ints, choices: Floats2D, sums: Tallies
) -> None:
    """Add to `sums`, which starts as zeros. `members` lists the residues column by column, from `starts`.

    `choices` is scratch, by slot: whether the residue has a partner there, its probability, and the best other's.
    """
    matrix = evidence.matrix
    is_paired, paired, other_match = choices[0], choices[1], choices[2]
    for residue in range(len(columns)):
        column = columns[residue]
        slots = evidence.slots[evidence.sequence_of[residue]]
        gaps = evidence.gaps[evidence.gap_starts[residue] : evidence.gap_starts[residue + 1]]
        for slot in range(len(gaps)):
            is_paired[slot] = paired[slot] = other_match[slot] = 0
        for partner in members[starts[column] : starts[column + 1]]:
            slot = slots[evidence.sequence_of[partner]]
            if slot >= 0:
                is_paired[slot] = 1
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            partner = matrix.partners[entry]
            slot = slots[evidence.sequence_of[partner]]
            value = matrix.values[entry]
            sums.possible[residue] += value
            if columns[partner] == column:
                paired[slot] = value
            else:
                other_match[slot] = max(other_match[slot], value)
        for slot in range(len(gaps)):
            stated = paired[slot] if is_paired[slot] else gaps[slot]
            rival = max(other_match[slot], gaps[slot]) if is_paired[slot] else other_match[slot]
            sums.compared[residue] += 1
            sums.stated[residue] += stated
            sums.rival[residue] += rival
            sums.best[residue] += max(stated, rival)
            sums.pairs[residue] += is_paired[slot]
            sums.paired[residue] += paired[slot]
