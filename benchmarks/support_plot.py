"""Draws the share of splits that are true against their support."""

import numpy as np
from numpy.typing import NDArray

_EDGES = (0.3, 0.5, 0.7, 0.85, 0.95)
_COLOURS = ("#1d5f94", "#e07b1a")
# In pixels.
_LEFT, _TOP, _SIDE = 60, 20, 320


def _x(value: float) -> str:
    return f"{_LEFT + _SIDE * value:.1f}"


def _y(value: float) -> str:
    return f"{_TOP + _SIDE * (1 - value):.1f}"


def binned(support: NDArray[np.float64], is_true: NDArray[np.bool_]) -> list[tuple[int, float, float]]:
    """For each bin of support: the number of splits, their mean support, and the share that are true."""
    bins = np.digitize(support, _EDGES)
    members = [bins == number for number in np.unique(bins)]
    return [(int(some.sum()), float(support[some].mean()), float(is_true[some].mean())) for some in members]


def _curve(support: NDArray[np.float64], is_true: NDArray[np.bool_], colour: str) -> str:
    """A point for each bin, with a bar of one standard error."""
    line = []
    marks = []
    for count, mean, share in binned(support, is_true):
        x = _x(mean)
        error = np.sqrt(share * (1 - share) / count)
        line.append(f"{x},{_y(share)}")
        marks.append(
            f'<circle cx="{x}" cy="{_y(share)}" r="3"/><path d="M{x} {_y(share - error)}V{_y(share + error)}"/>'
        )
    return f'<g stroke="{colour}" fill="{colour}"><polyline fill="none" points="{" ".join(line)}"/>{"".join(marks)}</g>'


def support_svg(curves: dict[str, tuple[NDArray[np.float64], NDArray[np.bool_]]]) -> str:
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="410" height="390" font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<path d="M{_x(0)} {_y(1)}V{_y(0)}H{_x(1)}" fill="none" stroke="#000"/>',
        f'<path d="M{_x(0)} {_y(0)}L{_x(1)} {_y(1)}" stroke="#999" stroke-dasharray="4"/>',
        f'<text x="{_x(0.5)}" y="{_y(-0.12)}" text-anchor="middle">Support</text>',
        f'<text transform="translate(18 {_y(0.5)}) rotate(-90)" text-anchor="middle">Share that are true</text>',
    ]
    for tick in np.linspace(0, 1, 6):
        parts.append(f'<text x="{_x(tick)}" y="{_y(-0.055)}" text-anchor="middle">{tick:.1f}</text>')
        parts.append(f'<text x="{_x(-0.02)}" y="{_y(tick - 0.012)}" text-anchor="end">{tick:.1f}</text>')
    for place, ((name, (support, is_true)), colour) in enumerate(zip(curves.items(), _COLOURS, strict=True)):
        parts.append(_curve(support, is_true, colour))
        label = f"{name}, {len(support)} splits"
        parts.append(f'<text x="{_x(0.03)}" y="{_y(0.97 - 0.055 * place)}" fill="{colour}">{label}</text>')
    return "\n".join([*parts, "</svg>\n"])
