"""Best and random paths through arcs that are sorted by source, in topological order."""

import numpy as np

from pywa.jit import Doubles, Ints, Longs, Words, kernel
from pywa.random_kernels import uniform


@kernel
def best_path(source: Ints, target: Ints, gains: Doubles, best: Doubles, arrival: Ints, path: Ints) -> int:
    """Find the path of greatest gain by the Viterbi recursion (algorithms 1 and 2), and return its length.

    The arcs are written last to first. A tie goes to the later arc.

    best[node] = max (best[source] + gain) over the arcs into it. In this order, a node is final before it is left.
    """
    for node in range(len(best)):
        best[node] = -np.inf
    best[0] = 0
    for arc in range(len(gains)):
        total = best[source[arc]] + gains[arc]
        if not total < best[target[arc]]:
            best[target[arc]] = total
            arrival[target[arc]] = arc
    node = len(best) - 1
    length = 0
    while node:
        path[length] = arrival[node]
        node = source[arrival[node]]
        length += 1
    return length


@kernel
def draw_paths(first_arcs: Longs, target: Ints, probability: Doubles, states: Words, arcs: Ints, widths: Longs) -> int:
    """Draw one path for each random state, for as long as `arcs` has room, and return how many are whole.

    A node's arcs share [0, 1) by their probabilities, and its last arc takes what rounding leaves.
    """
    end = len(first_arcs) - 2
    used = 0
    for sample in range(len(states)):
        state = states[sample : sample + 1]
        start = used
        node = 0
        while node != end:
            if used == len(arcs):
                return sample
            arc = first_arcs[node]
            left = uniform(state)
            while arc + 1 < first_arcs[node + 1] and left >= probability[arc]:
                left -= probability[arc]
                arc += 1
            arcs[used] = arc
            used += 1
            node = target[arc]
        widths[sample] = used - start
    return len(states)
