"""Writes a table as LaTeX floats that go into a manuscript unchanged."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from qbench._judging.reproduction import Cell
from qbench._judging.verdicts import ReproductionVerdict
from qbench._report.manuscript_text import latex_lines, latex_text, needs_unicode_engine
from qbench._report.paper_layout import PUBLISHED, paper_grids
from qbench._report.summary import Summary
from qbench._report.table_views import result_grids
from qbench._report.text_table import Position, TextTable, number, printed

PAGE_WIDTH = 115  # characters; a part that is still too wide for the line is scaled down
WIDEST_COLUMN = 23  # since long text wraps, and spreads are in small type
PAGE_LINES = 36
HEADING_WIDTH = 12
TEXT_WIDTH = 30

# Each verdict's mark, and what the caption says of it.
_MARKS = {
    ReproductionVerdict.BETTER: ("+", "better than the published figure"),
    ReproductionVerdict.WORSE: ("-", "worse than the published figure"),
    ReproductionVerdict.DIFFERENT: (r"\ast", "different from the published figure"),
    ReproductionVerdict.NOT_COMPARABLE: (r"\dagger", "not comparable with the published figure"),
}
# What the caption says of a verdict that stands in place of a figure of ours.
_ABSENCES = {
    ReproductionVerdict.QUOTED: "``Quoted'' means that only the published figure is given.",
    ReproductionVerdict.NOT_RUN: "``Not run'' means that we have no result.",
}
_MINUS = "$-$"
_NUMBER = re.compile(r"(-?\d+)(\.\d+)?(?:e([-+]\d+))?")
# Both macros are local to the float. This bold is as wide as the upright digits, so that it keeps its alignment.
_MACROS = r"\def\0{\phantom{0}}\def\best#1{{\fontseries{b}\selectfont #1}}"
_SCALED_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


class _Pieces(NamedTuple):
    """A number as LaTeX: its sign and digits up to the point, its point with its decimals, and its power of ten."""

    whole: str
    fraction: str
    power: str


@dataclass
class _Figure:
    """A number in a cell, as text such as `0.0140` or `1.2e-07`, with what is printed around it."""

    text: str
    is_best: bool = False
    mark: str = ""
    spread: tuple[str, str] | None = None


def manuscript_latex(summary: Summary) -> str:
    """Return a table's main grids as `table` floats, each with a caption that explains its marks, and a label.

    The first is labelled `tab:NAME`, and the others `tab:NAME-2` and so on. A grid that is too wide or too long for
    a page is cut into several floats.
    """
    name = summary.name if summary.protocol == "paper" else f"{summary.name}-{summary.protocol}"
    label = "tab:" + re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")
    floats: list[str] = []
    for grid in result_grids(summary, partial(paper_grids, shown=partial(_figure_text, summary))):
        parts: list[TextTable] = []
        for narrow in _even_parts(grid):
            parts += _pages(narrow)
        for place, part in enumerate(parts, 1):
            numbering = f" (part {place} of {len(parts)})" if len(parts) > 1 else ""
            figures = _figures(summary, part)
            caption = _caption(summary, part, figures, numbering)
            own_label = f"{label}-{len(floats) + 1}" if floats else label
            floats.append(_float(caption, own_label, _tabular(summary, part, figures)))
    body = "\n\n".join(floats)
    comments = [r"% Needs \usepackage{booktabs,graphicx}"]
    if needs_unicode_engine(body):
        comments.append("% Some labels need XeLaTeX or LuaLaTeX, and a font that has their letters.")
    return "\n".join([*comments, "", body, ""])


def _float(caption: str, label: str, tabular: list[str]) -> str:
    opening = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{caption}}}", rf"\label{{{label}}}"]
    return "\n".join(
        [*opening, r"\smallskip\small\setlength{\tabcolsep}{5pt}", _MACROS, _SCALED_TO_FIT, *tabular, r"\end{table}"]
    )


def _even_parts(grid: TextTable) -> list[TextTable]:
    """Cut a grid between columns into as few parts as fit a page, of about the same width."""
    parts = list(grid.parts(PAGE_WIDTH, WIDEST_COLUMN))
    for width in range(PAGE_WIDTH, PAGE_WIDTH // 2, -2):
        narrower = list(grid.parts(width, WIDEST_COLUMN))
        if len(narrower) == len(parts):
            parts = narrower
    return [part._replace(note=grid.note) for part in parts]


def _pages(grid: TextTable) -> Iterator[TextTable]:
    """Cut a grid between rows, since a float cannot break. Ours stay under their published figures."""
    n_pages = -(-len(grid.rows) // PAGE_LINES)
    length = -(-len(grid.rows) // n_pages)
    start = 0
    while start < len(grid.rows):
        end = min(start + length, len(grid.rows))
        if end < len(grid.rows) and _cells_in(grid, end) & _cells_in(grid, end - 1):
            end += 1
        page = grid.lines(start, end)
        # A row leaves out the names that the rows above it have, and those may now be on the page before.
        for column in range(grid.n_keys):
            if page.rows[0][column]:
                break
            page.rows[0][column] = next((row[column] for row in reversed(grid.rows[:start]) if row[column]), "")
        yield page
        start = end


def _cells_in(grid: TextTable, line: int) -> set[Cell]:
    return {cell for (row, _), (cell, _) in grid.cells.items() if row == line}


def _figure_text(summary: Summary, metric: str, value: float, source: str) -> str:
    """Format a figure with its metric's stated decimals, or else with the digits that the other outputs show."""
    if metric in summary.decimals:
        text = f"{value:.{max(summary.decimals[metric], 0)}f}"
        return text.removeprefix("-") if float(text) == 0 else text
    if source == PUBLISHED:
        return printed(value)
    if abs(value) >= 1e3 or (float(value).is_integer() and _is_a_count(summary, metric)):
        return number(value)
    return f"{value:#.4g}".removesuffix(".")


def _is_a_count(summary: Summary, metric: str) -> bool:
    ours = (cell.value for cell in summary.cells if cell.metric == metric)
    return all(float(value).is_integer() for value in ours if value is not None)


def _figures(summary: Summary, grid: TextTable) -> dict[Position, _Figure]:
    """Return the numbers of a grid by their position. Every other position holds text."""
    figures = {}
    if not grid.cells:
        for line, row in enumerate(grid.rows):
            for column in range(max(grid.n_keys, 1), len(row)):
                if all(_NUMBER.fullmatch(other[column]) for other in grid.rows if other[column]) and row[column]:
                    figures[line, column] = _Figure(row[column])
    for position, (cell, source) in grid.cells.items():
        value = cell.published if source == PUBLISHED else cell.value
        if value is None:
            continue
        show = partial(_figure_text, summary, cell.metric, source=source)
        figure = _Figure(show(value), position in grid.bold)
        if position in grid.verdicts:
            figure.mark = _MARKS[cell.verdict][0]
        if grid.shows_spread and cell.low is not None and cell.high is not None and show(cell.low) != show(cell.high):
            figure.spread = (show(cell.low), show(cell.high))
        figures[position] = figure
    return figures


def _caption(summary: Summary, grid: TextTable, figures: dict[Position, _Figure], numbering: str) -> str:
    title = latex_text(summary.as_written(summary.title).rstrip("."))
    if grid.subject:
        title += f": {latex_text(summary.as_written(grid.subject))}"
    sentences = [f"{title}{numbering}."]
    if not grid.cells:
        sentences.append(latex_text(f"{grid.title}. {grid.note}"))
    else:
        sentences += _legend(grid, figures)
    sentences += [latex_text(caveat) for caveat in summary.caveats]
    return " ".join(sentences)


def _legend(grid: TextTable, figures: dict[Position, _Figure]) -> list[str]:
    """Explain the marks that this part of a table uses, and no others."""
    sentences = []
    cells = [cell for cell, _ in grid.cells.values()]
    has_published = any(cell.published is not None for cell in cells)
    seeds = {cell.n_seeds for cell in cells if cell.value is not None}
    if max(seeds, default=0) > 1:
        count = f"up to {max(seeds)}" if len(seeds) > 1 else str(max(seeds))
        sentences.append(f"{'Our' if has_published else 'The'} figures are medians over {count} seeds.")
    if any(figure.spread for figure in figures.values()):
        sentences.append("Brackets give the 10th and 90th percentiles.")
    if any(figure.is_best for figure in figures.values()):
        apart = ", among the published figures and among ours" if has_published else ""
        sentences.append(f"Bold marks the best model{apart}.")
    used = {figure.mark for figure in figures.values()}
    sentences += [f"A raised ${mark}$ means {meaning}." for mark, meaning in _MARKS.values() if mark in used]
    if any(cell.verdict == ReproductionVerdict.REPRODUCED for cell in cells):
        sentences.append("An unmarked figure under a published one reproduces it.")
    sentences += [meaning for verdict, meaning in _ABSENCES.items() if verdict in grid.verdicts.values()]
    return sentences


def _tabular(summary: Summary, grid: TextTable, figures: dict[Position, _Figure]) -> list[str]:
    columns = [_column(summary, grid, figures, index) for index in range(len(grid.header))]
    header, *rows = (" & ".join(row) + r" \\" for row in zip(*(entries for _, entries in columns), strict=True))
    lines = [rf"\begin{{tabular}}{{{' '.join(alignment for alignment, _ in columns)}}}", r"\toprule", header]
    lines.append(r"\midrule")
    # The first column names a group of rows if most rows leave it out.
    has_groups = 2 * sum(bool(row[0]) for row in grid.rows) < len(grid.rows)
    for line, row in enumerate(rows):
        if has_groups and line and grid.rows[line][0]:
            lines.append(r"\addlinespace")
        lines.append(row)
    return [*lines, r"\bottomrule", r"\end{tabular}}"]


def _column(summary: Summary, grid: TextTable, figures: dict[Position, _Figure], index: int) -> tuple[str, list[str]]:
    """Return a column's alignment, and its entries from the heading down.

    Numbers are set flush right, padded to the same number of decimals. If a power of ten or a spread follows one of
    them, they are set flush left, and padded before the point too.
    """
    own = {line: figure for (line, column), figure in figures.items() if column == index}
    heading = summary.as_written(grid.header[index])
    texts = [summary.as_written(row[index]) for row in grid.rows]
    if not own:
        entries = [_stacked(text, TEXT_WIDTH, "t", "l") for text in texts]
        return "l", [_stacked(heading, HEADING_WIDTH, "b", "l"), *entries]
    pieces = [_split(figure.text) for figure in own.values()]
    is_followed = any(piece.power for piece in pieces) or any(figure.spread for figure in own.values())
    widest_whole = max((piece.whole for piece in pieces), key=_width_in_digits) if is_followed else ""
    decimals = max(len(piece.fraction) for piece in pieces)
    entries = []
    for line, text in enumerate(texts):
        entries.append(_aligned(own[line], widest_whole, decimals) if line in own else latex_text(text))
    alignment = "l" if is_followed else "r"
    return alignment, [_stacked(heading, HEADING_WIDTH, "b", alignment), *entries]


def _stacked(label: str, width: int, baseline: str, alignment: str) -> str:
    """Return a label as LaTeX, on several lines if it is long. `baseline` says which is level with its row."""
    lines = latex_lines(label, width)
    if len(lines) == 1:
        return lines[0]
    stack = r"\\".join(lines)
    return rf"\begin{{tabular}}[{baseline}]{{@{{}}{alignment}@{{}}}}{stack}\end{{tabular}}"


def _split(text: str) -> _Pieces:
    match = _NUMBER.fullmatch(text)
    if match is None:
        return _Pieces({"inf": r"$\infty$", "-inf": r"$-\infty$"}.get(text, "NaN"), "", "")
    power = rf"${{\times}}10^{{{int(match[3])}}}$" if match[3] else ""
    return _Pieces(match[1].replace("-", _MINUS), match[2] or "", power)


def _width_in_digits(whole: str) -> float:
    return len(whole.removeprefix(_MINUS)) + (1.5 if whole.startswith(_MINUS) else 0)


def _aligned(figure: _Figure, widest_whole: str, decimals: int) -> str:
    """Return a figure padded to the width of `widest_whole` before its point, and to `decimals` characters from it."""
    whole, fraction, power = _split(figure.text)
    text = rf"\best{{{whole}{fraction}}}" if figure.is_best else whole + fraction
    if _width_in_digits(whole) < _width_in_digits(widest_whole):
        text = _left_padding(whole, widest_whole) + text
    text += power
    if figure.mark:
        text += rf"\rlap{{$^{{{figure.mark}}}$}}"
    if decimals and not fraction and not power:
        text += r"\phantom{.}" + r"\0" * (decimals - 1)
    elif not power:
        text += r"\0" * (decimals - len(fraction))
    if figure.spread:
        low, high = ("".join(_split(end)) for end in figure.spread)
        text += rf"{{\scriptsize\ [{low}, {high}]}}"
    return text


def _left_padding(whole: str, widest: str) -> str:
    """Return the space by which a number's sign and digits before the point are narrower than the widest."""
    digits = len(widest.removeprefix(_MINUS)) - len(whole.removeprefix(_MINUS))
    signs = widest.count(_MINUS) - whole.count(_MINUS)
    if min(digits, signs) < 0:
        return rf"\phantom{{{widest}}}\settowidth{{\dimen0}}{{{whole}}}\kern-\dimen0 "
    return rf"\phantom{{{_MINUS}}}" * signs + r"\0" * digits + "{}"
