"""Makes the SVG pictures on a table's page in MLflow: its figures, and the grids that have no room there as text.

They have proportions and no size, so a browser fits them to the page. MLflow would show any other picture at its full
size, and widen the page's text to match.
"""

import base64
import struct
import textwrap
from html import escape
from itertools import accumulate
from unicodedata import east_asian_width

from qbench._report.text_table import TextTable

# In pixels. The viewer picks the font, so a letter is given the room of a wide one.
FONT_SIZE, LETTER_WIDTH, LINE_HEIGHT, COLUMN_GAP = 13, 7.2, 21, 14
LONGEST_LINE = 60  # letters; a longer cell is wrapped
PAGE_WIDTH = 130  # letters; a wider grid is cut into parts, which stand one below another


def figure_picture(png: bytes) -> str:
    """Return an SVG file that shows a PNG image."""
    width, height = struct.unpack(">II", png[16:24])
    image = f'<image width="{width}" height="{height}" href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}">{image}</svg>'


def grid_picture(grid: TextTable) -> str:
    """Return an SVG file that shows the grid's header and rows, with the header and the `bold` cells in bold."""
    elements: list[str] = []
    width, height = PAGE_WIDTH * LETTER_WIDTH, 0
    for part in grid.parts(PAGE_WIDTH, LONGEST_LINE):
        top = height + LINE_HEIGHT if height else 0
        texts, right, height = _draw(part, top)
        elements += texts
        width = max(width, right)
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:g} {height}" '
        f'font-family="Arial, Helvetica, sans-serif" font-size="{FONT_SIZE}">'
    )
    return "\n".join([opening, '<rect width="100%" height="100%" fill="white"/>', *elements, "</svg>"])


def _draw(grid: TextTable, top: int) -> tuple[list[str], float, int]:
    """Return the elements that show a grid from `top` down, and where its right and lower edges are."""
    rows = [[textwrap.wrap(text, LONGEST_LINE) or [""] for text in row] for row in (grid.header, *grid.rows)]
    widths = [max(_width(line) for cell in column for line in cell) + COLUMN_GAP for column in zip(*rows, strict=True)]
    lefts = list(accumulate(widths, initial=0.0))
    texts = []
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            weight = ' font-weight="bold"' if number == 0 or (number - 1, column) in grid.bold else ""
            for below, line in enumerate(cell):
                baseline = top + below * LINE_HEIGHT + FONT_SIZE
                texts.append(f'<text x="{lefts[column]:g}" y="{baseline}"{weight}>{escape(line)}</text>')
        top += LINE_HEIGHT * max(map(len, row))
    return texts, lefts[-1], top


def _width(line: str) -> float:
    return LETTER_WIDTH * sum(2 if east_asian_width(letter) in "WF" else 1 for letter in line)
