"""The pair networks' objective for one pair of sequences, and its gradient, which is the pair-HMM's own counts.

A path's merit is its true matches, less `gap_cost` for each residue that it matches and that truly matches nothing.
The objective is ln E[exp(boost * merit)] / boost over the model's paths. A small boost makes that the expected merit,
and a large one the likelihood of the truth. It is the difference of two log totals, so its slope in any log weight is
the difference of that weight's expected counts.
"""

from typing import NamedTuple

import numpy as np

from pywa.pairs import engine
from pywa.pairs.engine import Matches, Problem
from pywa.pairs.neural.network import (
    GAPS,
    MATCH,
    METRIC,
    PAIR_ROWS,
    REGIONS,
    SCORE,
    STEMS,
    SWITCH,
    VECTOR,
    Array,
    SequenceFeatures,
    pair_problem,
    stem_terms,
)
from training.examples import Truth

NO_SUPPORT = Matches.room_for(0)
# Denormal numbers would slow the products that follow.
_NEGLIGIBLE = 1e-9


class Merit(NamedTuple):
    boost: float
    gap_cost: float


class Slopes(NamedTuple):
    """The objective, and its slopes in both sequences' outputs and in the pair's numbers. `matches` are the model's."""

    value: float
    x: Array
    y: Array
    numbers: Array
    matches: Matches


def _boosted(free: Problem, ln_bonus: Matches, truth: Truth, merit: Merit) -> Problem:
    cost = np.float32(merit.boost * merit.gap_cost)
    features = free.weights.x_features.copy()
    features[1:, -1] -= cost * truth.x_is_alone
    scores = free.weights.y_scores.copy()
    scores[-2, 1 : free.y_length + 1] -= cost * truth.y_is_alone

    both = Matches(
        np.concatenate([ln_bonus.rows, truth.in_x], dtype=np.int32),
        np.concatenate([ln_bonus.columns, truth.in_y], dtype=np.int32),
        np.concatenate([ln_bonus.values, np.full(len(truth.in_x), merit.boost)], dtype=np.float32),
    )
    costly = free._replace(weights=free.weights._replace(x_features=features, y_scores=scores))
    return costly.with_bonus(both.at(np.argsort(both.rows, kind="stable")))


def pair_slopes(
    x: SequenceFeatures, y: SequenceFeatures, numbers: Array, support: Matches, truth: Truth, merit: Merit
) -> Slopes:
    """`support` is what the stems say for each match."""
    terms = stem_terms(support)
    ln_bonus = support._replace(values=terms @ numbers[STEMS])
    problem = pair_problem(x, y, numbers)

    boosted = engine.posterior(_boosted(problem, ln_bonus, truth, merit), engine.LIST_NOTHING, counts=True)
    # A copy, since the next forward-backward pass reuses the table.
    by_match = boosted.counts.matches[:, : y.length + 1].astype(np.float32)
    free = engine.posterior(problem.with_bonus(ln_bonus), counts=True)
    np.subtract(by_match, free.counts.matches[:, : y.length + 1], out=by_match, casting="same_kind")
    by_match *= abs(by_match) > _NEGLIGIBLE

    by_number = np.zeros_like(numbers)
    size = len(numbers[METRIC])

    def by_output(own: SequenceFeatures, other: SequenceFeatures, matches: Array, gaps: np.ndarray) -> Array:
        # For each residue, the sum of the vectors that it meets, and then the sum of its matches.
        met = (matches @ other.vectors)[1:]
        # Each side adds half of what they share.
        by_number[METRIC] += (met[:, :size] * own.vectors[1:, :size]).sum(axis=0) / 2
        by_number[MATCH] += met[:, size].sum() / 2
        by_region = gaps[PAIR_ROWS, 0], gaps[PAIR_ROWS, 1 : own.length].sum(axis=1), gaps[PAIR_ROWS, own.length]
        by_number[REGIONS] += np.concatenate(by_region)
        gaps[PAIR_ROWS, own.length] = 0

        slopes = np.empty((own.length, VECTOR.start + size), np.float32)
        slopes[:, GAPS] = gaps[:, 1 : own.length + 1].T
        slopes[:, SCORE] = met[:, size]
        slopes[:, VECTOR] = met[:, :size] * numbers[METRIC]
        return slopes / merit.boost

    by_x = by_output(x, y, by_match, boosted.counts.x_gaps - free.counts.x_gaps)
    by_y = by_output(y, x, by_match.T, boosted.counts.y_gaps - free.counts.y_gaps)
    by_number[SWITCH] = boosted.counts.switches - free.counts.switches
    by_number[STEMS] = by_match[support.rows + 1, support.columns + 1] @ terms
    value = (boosted.ln_total - free.ln_total) / merit.boost
    return Slopes(value, by_x, by_y, by_number / merit.boost, free.matches)
