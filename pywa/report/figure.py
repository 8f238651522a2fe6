"""The alignment coloured by confidence, as SVG or PNG."""

import functools
import io
import re
from collections.abc import Iterator
from html import escape
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from pywa.confidence.assessment import Assessment
from pywa.errors import LimitError, UsageError
from pywa.io.output import open_output
from pywa.io.source import PathLike
from pywa.report.colours import SCALE, steps

MOST_CELLS = 400_000
_LONGEST_NAME = 30
_RULER_STEP = 20  # columns between numbers
_TRACK_COLOUR = "#44546a"
_GAP_SHADE = -1
_PNG_SCALE = 2
_SCREEN_DPI = 96

# In pixels.
_CELL_WIDTH = 9
_ROW_HEIGHT = 14
_FONT_SIZE = 11
_BASELINE = 11  # from the top of a row
_RULER_BASELINE = 9
_TRACK_HEIGHT = 26
_TRACK_LABEL_RISE = 8
_TRACK_GAP = 3
_LEAST_BAR = 0.5
_MARGIN = 10
_NAME_LETTER_WIDTH = 7
_SWATCH_WIDTH = 16
_SWATCH_INDENT = 12
_SWATCH_GAP = 5
_LEGEND_WIDTH = 340


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str


class Text(NamedTuple):
    """`y` is the baseline. With `in_cells`, each letter is centred in its own column."""

    x: float
    y: float
    text: str
    in_cells: bool = False


class Drawing(NamedTuple):
    width: int
    height: int
    boxes: list[Box]
    texts: list[Text]


def _track(confidence: list[float], left: int, bottom: int) -> Iterator[Box]:
    for place, value in enumerate(confidence):
        height = max(_TRACK_HEIGHT * value, _LEAST_BAR)
        yield Box(left + _CELL_WIDTH * place, bottom - height, _CELL_WIDTH - 1, height, _TRACK_COLOUR)


def _shading(shades: list[int], left: int, top: int) -> Iterator[Box]:
    """Yield one box for each run of a shade in a row."""
    for shade, run in groupby(shades):
        width = _CELL_WIDTH * len(list(run))
        if shade != _GAP_SHADE:
            yield Box(left, top, width, _ROW_HEIGHT, SCALE[shade])
        left += width


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - len("...")] + "..."


def _drawing(assessment: Assessment, wrap: int) -> Drawing:
    """Lay out blocks of `wrap` columns, each with a ruler, the confidence track and the rows, and then a legend."""
    alignment = assessment.alignment
    rows = alignment.rows
    names = [_shortened(name) for name in alignment.sequences.names]
    shades = np.full(alignment.occupied.shape, _GAP_SHADE)
    shades[alignment.occupied] = steps(assessment.residues)
    left = 2 * _MARGIN + _NAME_LETTER_WIDTH * max(map(len, ["Confidence", *names]))
    top = _MARGIN
    boxes: list[Box] = []
    texts: list[Text] = []
    for start in range(0, alignment.width, wrap):
        block = slice(start, start + wrap)
        confidence = assessment.columns.confidence[block].tolist()
        for place in range(0, len(confidence), _RULER_STEP):
            texts.append(Text(left + _CELL_WIDTH * place, top + _RULER_BASELINE, str(start + place + 1)))
        top += _ROW_HEIGHT + _TRACK_HEIGHT
        texts.append(Text(_MARGIN, top - _TRACK_LABEL_RISE, "Confidence"))
        boxes += _track(confidence, left, top)
        top += _TRACK_GAP
        for name, row, row_shades in zip(names, rows, shades[:, block].tolist(), strict=True):
            boxes += _shading(row_shades, left, top)
            texts.append(Text(_MARGIN, top + _BASELINE, name))
            texts.append(Text(left, top + _BASELINE, row[block], in_cells=True))
            top += _ROW_HEIGHT
        top += _ROW_HEIGHT

    texts.append(Text(left, top + _BASELINE, "0"))
    x = left + _SWATCH_INDENT
    for colour in SCALE:
        boxes.append(Box(x, top, _SWATCH_WIDTH, _ROW_HEIGHT, colour))
        x += _SWATCH_WIDTH
    texts.append(Text(x + _SWATCH_GAP, top + _BASELINE, "1   support of each residue"))
    width = left + max(_CELL_WIDTH * min(wrap, alignment.width), _LEGEND_WIDTH) + 3 * _MARGIN
    return Drawing(width, top + _ROW_HEIGHT + _MARGIN, boxes, texts)


def _svg(drawing: Drawing) -> bytes:
    width, height, boxes, texts = drawing
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="{_FONT_SIZE}">',
        f'<rect width="{width}" height="{height}" fill="#fff"/><g shape-rendering="crispEdges">',
        *(
            f'<rect x="{x:g}" y="{y:.1f}" width="{w:g}" height="{h:.1f}" fill="{colour}"/>'
            for x, y, w, h, colour in boxes
        ),
        "</g>",
    ]
    for x, y, text, in_cells in texts:
        places = " ".join(f"{x + _CELL_WIDTH * (place + 0.5):g}" for place in range(len(text)))
        where = f'x="{places}" text-anchor="middle" font-family="monospace"' if in_cells else f'x="{x:g}"'
        printable = re.sub(r"[\x00-\x1f]", " ", text)
        parts.append(f'<text {where} y="{y:g}">{escape(printable)}</text>')
    return "\n".join([*parts, "</svg>\n"]).encode()


def _png(drawing: Drawing) -> bytes:
    from PIL import Image, ImageDraw, ImageFont

    font = ImageFont.load_default(_FONT_SIZE * _PNG_SCALE)
    image = Image.new("RGB", (drawing.width * _PNG_SCALE, drawing.height * _PNG_SCALE), "white")
    canvas = ImageDraw.Draw(image)
    cell_width = _CELL_WIDTH * _PNG_SCALE

    @functools.cache
    def glyph(letter: str) -> Any:
        mask = Image.new("L", (cell_width, _ROW_HEIGHT * _PNG_SCALE))
        ImageDraw.Draw(mask).text((cell_width / 2, _FONT_SIZE * _PNG_SCALE), letter, 255, font, anchor="ms")
        return mask

    for *bounds, colour in drawing.boxes:
        x, y, width, height = (float(value) * _PNG_SCALE for value in bounds)
        canvas.rectangle((x, y, x + width - 1, y + height - 1), str(colour))
    for x, y, text, in_cells in drawing.texts:
        if in_cells:
            strip = Image.fromarray(np.hstack([np.asarray(glyph(letter)) for letter in text]))
            image.paste("black", (int(x * _PNG_SCALE), int((y - _FONT_SIZE) * _PNG_SCALE)), strip)
        else:
            canvas.text((x * _PNG_SCALE, y * _PNG_SCALE), text, "black", font, anchor="ls")
    stream = io.BytesIO()
    dpi = _SCREEN_DPI * _PNG_SCALE
    image.save(stream, "PNG", dpi=(dpi, dpi), compress_level=3)
    return stream.getvalue()


def write_figure(assessment: Assessment, path: PathLike, format: str | None = None, wrap: int = 90) -> None:
    """Write the figure in blocks of `wrap` columns, as "svg" or "png". By default the path's ending decides."""
    format = format or ("png" if str(path).lower().endswith(".png") else "svg")
    if format not in ("svg", "png") or wrap < 1:
        raise UsageError("a figure is svg or png, with at least one column in a block.")
    if (cells := assessment.alignment.occupied.size) > MOST_CELLS:
        raise LimitError(f"a figure of {cells:,} cells is past the limit of {MOST_CELLS:,}. Use the HTML report.")
    with open_output(path) as stream:
        stream.write((_png if format == "png" else _svg)(_drawing(assessment, wrap)))
