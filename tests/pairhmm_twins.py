"""The pair-HMM by the book: a matrix of transitions and three plain loops, in logarithms."""

import numpy as np


def ln_posteriors(model, x, y, combine=np.logaddexp):
    """The log likelihood ratio against the background, and the log posterior of each match."""
    kinds = len(model.gap_open)
    moves = [(1, 1), *kinds * [(1, 0)], *kinds * [(0, 1)]]
    start = np.log([model.match_start, *model.gap_start, *model.gap_start])
    step = np.diag([model.match_stay, *model.gap_extend, *model.gap_extend])
    step[0, 1:], step[1:, 0] = np.tile(model.gap_open, 2), 1 - np.tile(model.gap_extend, 2)
    with np.errstate(divide="ignore"):
        step = np.log(step)
    sets = model.alphabet.state_sets
    odds = np.log(sets @ model.match @ sets.T / np.outer(sets @ model.background, sets @ model.background))

    def one_pass(x, y, step):
        """By anti-diagonals, whose cells do not depend on each other."""
        table = np.full((len(x) + 1, len(y) + 1, len(moves)), -np.inf)
        for diagonal in range(1, len(x) + len(y) + 1):
            for state, (down, right) in enumerate(moves):
                i = np.arange(max(down, diagonal - len(y)), min(len(x), diagonal - right) + 1)
                j = diagonal - i
                entering = combine.reduce(table[i - down, j - right] + step[:, state], axis=1)
                entering = np.where((i == down) & (j == right), start[state], entering)
                table[i, j, state] = entering + (odds[x[i - 1], y[j - 1]] if state == 0 else 0)
        return table

    forward, backward = one_pass(x, y, step), one_pass(x[::-1], y[::-1], step.T)
    total = combine.reduce(forward[-1, -1] + start)
    return total, forward[1:, 1:, 0] + backward[:0:-1, :0:-1, 0] - odds[np.ix_(x, y)] - total


def dense(matches, x, y):
    table = np.zeros((len(x), len(y)))
    table[matches.rows, matches.columns] = matches.values
    return table


def best_chain_gain(gains):
    best = np.zeros((gains.shape[0] + 1, gains.shape[1] + 1))
    for i, j in np.ndindex(gains.shape):
        best[i + 1, j + 1] = max(best[i, j + 1], best[i + 1, j], best[i, j] + gains[i, j])
    return best[-1, -1]


def mutated(codes, rng, letters, rate=0.3):
    out = []
    for code in codes:
        if rng.random() > rate / 6:
            out.append(rng.integers(letters) if rng.random() < rate else code)
        if rng.random() < rate / 12:
            out += list(rng.integers(letters, size=rng.integers(1, 5)))
    return np.array(out, np.uint8)


def family(seed, count, length, letters="ARNDCQEGHILKMFPSTWYV", rate=0.3):
    rng = np.random.default_rng(seed)
    rows = [rng.integers(len(letters), size=length)]
    for _ in range(count):
        rows.append(mutated(rows[rng.integers(len(rows))], rng, len(letters), rate))
    return {f"s{number}": "".join(letters[code] for code in row) for number, row in enumerate(rows[1:])}
