import numpy as np
import pytest

from pywa.optimize import maximize


def test_it_learns_the_curvature_and_stops_at_a_bound():
    """Plain gradient steps would need thousands of steps along the flattest axis."""
    curvature, peak = np.array([1, 0.03, 0.001, 1]), np.array([1, -2, 3, 9])

    def objective(point):
        return -0.5 * curvature @ (point - peak) ** 2, -curvature * (point - peak)

    found = maximize(objective, np.zeros(4), np.full(4, -5), np.full(4, 5), tolerance=1e-12, most_steps=60)
    assert found == pytest.approx([1, -2, 3, 5], abs=1e-3)
