"""The alignment coloured by confidence, as SVG or PNG."""

import functools
import io
import re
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
_CELL_WIDTH, _ROW_HEIGHT, _FONT_SIZE, _TRACK_HEIGHT, _MARGIN = 9, 14, 11, 26, 10
_LONGEST_NAME, _NAME_LETTER_WIDTH = 30, 7
_PNG_SCALE = 2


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


def _drawing(assessment: Assessment, wrap: int) -> Drawing:
    alignment, confidence = assessment.alignment, assessment.columns.confidence
    names = [
        name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..." for name in alignment.sequences.names
    ]
    left = 2 * _MARGIN + _NAME_LETTER_WIDTH * max(10, *map(len, names))
    shades, rows = np.full(alignment.occupied.shape, -1), alignment.rows
    shades[alignment.occupied] = steps(assessment.residues)
    boxes, texts, top = [], [], _MARGIN
    for start in range(0, alignment.width, wrap):
        block = slice(start, start + wrap)
        texts += [
            Text(left + _CELL_WIDTH * place, top + 9, str(start + place + 1))
            for place in range(0, len(confidence[block]), 20)
        ]
        top += _ROW_HEIGHT + _TRACK_HEIGHT
        texts.append(Text(_MARGIN, top - 8, "Confidence"))
        for place, value in enumerate(confidence[block].tolist()):
            height = max(_TRACK_HEIGHT * value, 0.5)
            boxes.append(Box(left + _CELL_WIDTH * place, top - height, _CELL_WIDTH - 1, height, "#44546a"))
        top += 3
        for name, row, row_shades in zip(names, rows, shades[:, block].tolist(), strict=True):
            x = left
            for shade, run in groupby(row_shades):
                width = _CELL_WIDTH * len(list(run))
                boxes += [Box(x, top, width, _ROW_HEIGHT, SCALE[shade])] if shade >= 0 else []
                x += width
            texts += [Text(_MARGIN, top + 11, name), Text(left, top + 11, row[block], in_cells=True)]
            top += _ROW_HEIGHT
        top += _ROW_HEIGHT
    boxes += [Box(left + 12 + 16 * step, top, 16, _ROW_HEIGHT, colour) for step, colour in enumerate(SCALE)]
    texts += [Text(left, top + 11, "0"), Text(left + 177, top + 11, "1   support of each residue")]
    width = left + max(_CELL_WIDTH * min(wrap, alignment.width), 340) + 3 * _MARGIN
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
    canvas, cell = ImageDraw.Draw(image), (_CELL_WIDTH * _PNG_SCALE, _ROW_HEIGHT * _PNG_SCALE)

    @functools.cache
    def glyph(letter: str) -> Any:
        mask = Image.new("L", cell)
        ImageDraw.Draw(mask).text((cell[0] / 2, _FONT_SIZE * _PNG_SCALE), letter, 255, font, anchor="ms")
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
    image.save(stream := io.BytesIO(), "PNG", dpi=(96 * _PNG_SCALE, 96 * _PNG_SCALE), compress_level=3)
    return stream.getvalue()


def write_figure(assessment: Assessment, path: PathLike, format: str | None = None, wrap: int = 90) -> None:
    """`format` is "svg" or "png"; by default PNG where the name ends in .png. `wrap` is the columns in a block."""
    format = format or ("png" if str(path).lower().endswith(".png") else "svg")
    if format not in ("svg", "png") or wrap < 1:
        raise UsageError("a figure is svg or png, with at least one column in a block.")
    if (cells := assessment.alignment.occupied.size) > MOST_CELLS:
        raise LimitError(f"a figure of {cells:,} cells is past the limit of {MOST_CELLS:,}. Use the HTML report.")
    with open_output(path) as stream:
        stream.write((_png if format == "png" else _svg)(_drawing(assessment, wrap)))
