"""Gap probabilities from a library, and the sums behind FSA's five measures of reliability."""

from pywa.aligners.fsa.annealing_kernels import MatchesAndGaps
from pywa.jit import Doubles2D, Floats, Floats2D, Ints, Longs, kernel

# Sums over the other sequences, for one residue: their number; the probability of what the alignment says, and of the
# best other choice; the greater of those two; and the number of its pairs, their probability, and that of all its
# pairs.
COMPARED, STATED, RIVAL, BEST, PAIRS, PAIRED, POSSIBLE = range(7)


@kernel
def subtract_matches(evidence: MatchesAndGaps) -> None:
    """`gaps` starts as ones."""
    matrix = evidence.matrix
    for residue in range(len(evidence.sequence_of)):
        slots, start = evidence.slots[evidence.sequence_of[residue]], evidence.gap_starts[residue]
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            evidence.gaps[start + slots[evidence.sequence_of[matrix.partners[entry]]]] -= matrix.values[entry]


@kernel
def list_edges(evidence: MatchesAndGaps, least: float, left: Ints, right: Ints, weights: Floats) -> int:
    """The residue pairs whose weight, twice their probability over their two gap probabilities, is above `least`."""
    matrix, count = evidence.matrix, 0
    for residue in range(len(evidence.sequence_of)):
        own = evidence.sequence_of[residue]
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            partner, weight = matrix.partners[entry], matrix.values[entry] + 0.0
            if partner < residue:
                continue
            if len(evidence.gaps):
                other = evidence.sequence_of[partner]
                gaps = evidence.gaps[evidence.gap_starts[residue] + evidence.slots[own, other]]
                weight *= 2 / (gaps + evidence.gaps[evidence.gap_starts[partner] + evidence.slots[other, own]])
            left[count], right[count], weights[count] = residue, partner, weight
            count += weight > least
    return count


@kernel
def tally_residues(
    evidence: MatchesAndGaps, columns: Ints, starts: Longs, members: Ints, choices: Floats2D, sums: Doubles2D
) -> None:
    """`members` lists the residues column by column, from `starts`. `choices` is scratch: three rows, by slot."""
    matrix = evidence.matrix
    is_paired, paired, rival = choices[0], choices[1], choices[2]
    for residue in range(len(columns)):
        slots, total = evidence.slots[evidence.sequence_of[residue]], sums[residue]
        gaps = evidence.gaps[evidence.gap_starts[residue] : evidence.gap_starts[residue + 1]]
        for slot in range(len(gaps)):
            is_paired[slot] = paired[slot] = rival[slot] = 0
        for other in members[starts[columns[residue]] : starts[columns[residue] + 1]]:
            if slots[evidence.sequence_of[other]] >= 0:
                is_paired[slots[evidence.sequence_of[other]]] = 1
        for entry in range(matrix.starts[residue], matrix.starts[residue + 1]):
            slot, value = slots[evidence.sequence_of[matrix.partners[entry]]], matrix.values[entry]
            total[POSSIBLE] += value
            if columns[matrix.partners[entry]] == columns[residue]:
                paired[slot] = value
            else:
                rival[slot] = max(rival[slot], value)
        for slot in range(len(gaps)):
            stated, other_choice = (
                (paired[slot], max(rival[slot], gaps[slot])) if is_paired[slot] else (gaps[slot], rival[slot])
            )
            total[COMPARED] += 1
            total[STATED] += stated
            total[RIVAL] += other_choice
            total[BEST] += max(stated, other_choice)
            total[PAIRS] += is_paired[slot]
            total[PAIRED] += paired[slot]
