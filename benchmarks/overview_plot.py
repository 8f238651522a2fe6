"""Draws accuracy against time, with a panel for each kind of family."""

import math
from collections.abc import Iterator
from typing import NamedTuple

_OURS, _PEER = "#1d5f94", "#6b6b6b"
_SECONDS = (0.01, 0.1, 1, 10)
_PERCENT_STEP = 5
# In pixels.
_PANEL, _LEFT, _TOP, _WIDTH, _HEIGHT = 410, 60, 35, 330, 250
_LINE, _LETTER = 12, 7.2


class Point(NamedTuple):
    name: str
    seconds: float
    tc: float
    is_ours: bool


def _x(seconds: float) -> float:
    return _LEFT + _WIDTH * math.log(seconds / _SECONDS[0]) / math.log(_SECONDS[-1] / _SECONDS[0])


def _text(x: float, y: float, text: object, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {style}>{text}</text>'


def _marks(placed: list[tuple[Point, float, float]]) -> Iterator[str]:
    """A label takes the first free place: right of its point, left, above or below."""
    taken = [(x - 4, x + 4, y) for _, x, y in placed]

    def is_free(place: tuple[float, float, float]) -> bool:
        start, end, height = place
        is_hit = any(left < end and right > start and abs(level - height) < _LINE for left, right, level in taken)
        return not is_hit and start > _LEFT and end < _PANEL

    for point, x, y in placed:
        width = _LETTER * len(point.name)
        beside = [(x + 8, y), (x - 8 - width, y), (x - width / 2, y - _LINE - 1), (x - width / 2, y + _LINE + 1)]
        places = [(start, start + width, height) for start, height in beside]
        start, end, height = next(filter(is_free, places), places[0])
        taken.append((start, end, height))
        edge, anchor = (start, "start") if start > x else (end, "end") if end < x else (x, "middle")
        paint = f'fill="{_OURS if point.is_ours else _PEER}"'
        weight = ' font-weight="bold"' if point.name.startswith("pywa") else ""
        yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" {paint}/>'
        yield _text(edge, height + 4, point.name, anchor, paint + weight)


def _panel(title: str, points: list[Point]) -> Iterator[str]:
    steps = [100 * point.tc / _PERCENT_STEP for point in points]
    lowest, highest = _PERCENT_STEP * math.floor(min(steps)), _PERCENT_STEP * (math.floor(max(steps)) + 1)
    bottom, middle = _TOP + _HEIGHT, _LEFT + _WIDTH / 2

    def y(percent: float) -> float:
        return bottom - _HEIGHT * (percent - lowest) / (highest - lowest)

    yield _text(middle, 18, title, style='font-size="14"')
    yield f'<path d="M{_LEFT} {_TOP}V{bottom}h{_WIDTH}" fill="none" stroke="#000"/>'
    yield _text(middle, bottom + 36, "CPU seconds for a family")
    yield _text(-_TOP - _HEIGHT / 2, 18, "True columns found", style='transform="rotate(-90)"')
    for seconds in _SECONDS:
        yield _text(_x(seconds), bottom + 17, seconds)
    for percent in range(lowest, highest + 1, _PERCENT_STEP):
        yield _text(_LEFT - 6, y(percent) + 4, f"{percent}%", "end")
    yield from _marks([(point, _x(point.seconds), y(100 * point.tc)) for point in points])


def overview_svg(panels: dict[str, list[Point]]) -> str:
    size = f'width="{_PANEL * len(panels)}" height="{_TOP + _HEIGHT + 48}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="#fff"/>',
    ]
    for place, (title, points) in enumerate(panels.items()):
        parts += [f'<g transform="translate({_PANEL * place})">', *_panel(title, points), "</g>"]
    return "\n".join([*parts, "</svg>\n"])
