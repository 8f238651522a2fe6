"""A small quasi-Newton maximiser. SciPy would add more to start-up than these fits take."""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

_REMEMBERED_STEPS = 20
_MOST_HALVINGS = 20
_ARMIJO_SHARE = 1e-4  # of the gain that the gradient promises, which a step must reach
_LEAST_CURVATURE = 1e-12  # a step with less would make the estimated Hessian indefinite
_SMALL_GAINS_TO_STOP = 3


def _direction(gradient: Vector, history: deque[tuple[Vector, Vector]]) -> Vector:
    """The two-loop recursion of L-BFGS. `history` has each step, with the fall in the gradient along it."""
    direction = gradient.copy()
    factors = []
    for step, change in reversed(history):
        factors.append(step @ direction / (step @ change))
        direction -= factors[-1] * change
    if history:
        step, change = history[-1]
        direction *= step @ change / (change @ change)
    for step, change in history:
        direction += step * (factors.pop() - change @ direction / (step @ change))
    return direction


def maximize(
    objective: Callable[[Vector], tuple[float, Vector]],
    start: Vector,
    lower: Vector,
    upper: Vector,
    tolerance: float,
    most_steps: int = 300,
) -> Vector:
    """L-BFGS within bounds. `objective` gives the value and gradient, in variables of roughly unit curvature."""
    point = start.clip(lower, upper)
    value, gradient = objective(point)
    history: deque[tuple[Vector, Vector]] = deque(maxlen=_REMEMBERED_STEPS)
    small_gains = 0
    for _ in range(most_steps):
        can_move = ~(((point <= lower) & (gradient < 0)) | ((point >= upper) & (gradient > 0)))
        direction = _direction(gradient * can_move, history) * can_move
        for halvings in range(_MOST_HALVINGS):
            trial = (point + direction / 2**halvings).clip(lower, upper)
            trial_value, trial_gradient = objective(trial)
            if trial_value >= value + max(0, _ARMIJO_SHARE * gradient @ (trial - point)):
                break
        else:  # no step helps: try the plain gradient, unless this was it
            if not history:
                break
            history.clear()
            continue
        step = trial - point
        change = (gradient - trial_gradient) * can_move
        if step @ change > _LEAST_CURVATURE:
            history.append((step, change))
        small_gains = small_gains + 1 if trial_value - value < tolerance else 0
        point = trial
        value = trial_value
        gradient = trial_gradient
        if small_gains == _SMALL_GAINS_TO_STOP:
            break
    return point
