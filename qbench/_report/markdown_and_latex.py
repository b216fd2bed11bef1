"""Writes a table as Markdown and as LaTeX."""

import textwrap
from collections.abc import Callable

from qbench._report import escaping
from qbench._report.summary import Summary
from qbench._report.table_views import analysis_grids, claims_grid, result_grids
from qbench._report.text_table import TextTable

LATEX_WIDTH = 95  # characters


def markdown(summary: Summary) -> str:
    """Return the contents of table.md: all that a table says, with links to its figures."""
    escape = escaping.markdown
    parts = [f"# {escape(summary.title)}"]
    parts += [escape(line) for line in summary.headlines]
    parts += [f"**{escape(caveat)}**" for caveat in summary.caveats]
    parts.append(textwrap.indent(summary.command, "    ", lambda _: True))
    parts += [escape(line) for line in summary.verdict_lines]
    parts += [_section(grid) for grid in (*result_grids(summary), claims_grid(summary)) if grid.rows]
    parts.append("\n".join(f"- {escape(note)}" for note in summary.notes))
    parts += [f"![{name.removesuffix('.png')}]({name})" for name in summary.figures]
    parts += [_section(grid) for grid in analysis_grids(summary)]
    return _paragraphs(parts) + "\n"


def markdown_grid(grid: TextTable, padding: str = "") -> str:
    """Return a grid as a Markdown table, with `padding` after each cell that is not empty."""
    lines = []
    for row in _escaped(grid, escaping.markdown, "**{}**"):
        cells = [text + padding if text else "" for text in row]
        lines.append(f"| {' | '.join(cells)} |")
    lines.insert(1, f"| {' | '.join(['---'] * len(grid.header))} |")
    return "\n".join(lines)


def latex(summary: Summary) -> str:
    """Return the contents of table.tex: a table's main grids, each cut to the width of a page."""
    parts = [r"% Needs \usepackage{booktabs,longtable}"]
    for grid in result_grids(summary):
        caption = escaping.latex(" ".join([f"{summary.title}. {grid.title}.", *summary.caveats, grid.note]))
        parts += [_longtable(part, caption) for part in grid.parts(LATEX_WIDTH)]
    return _paragraphs(parts) + "\n"


def wrapped(line: str) -> str:
    """Break a line of text so that it fits under a figure."""
    return textwrap.fill(line, 110)


def _paragraphs(parts: list[str]) -> str:
    return "\n\n".join(part for part in parts if part)


def _section(grid: TextTable) -> str:
    return _paragraphs([f"## {escaping.markdown(grid.title)}", markdown_grid(grid), escaping.markdown(grid.note)])


def _escaped(grid: TextTable, escape: Callable[[str], str], bold_format: str) -> list[list[str]]:
    """Return the header and then the rows, escaped, and with the bold cells marked up."""
    lines = [[escape(name) for name in grid.header]]
    for line, row in enumerate(grid.rows):
        texts = []
        for column, text in enumerate(row):
            texts.append(bold_format.format(escape(text)) if (line, column) in grid.bold else escape(text))
        lines.append(texts)
    return lines


def _longtable(grid: TextTable, caption: str) -> str:
    header, *rows = (" & ".join(row) + r" \\" for row in _escaped(grid, escaping.latex, r"\textbf{{{}}}"))
    opening = [rf"\begin{{longtable}}{{{'l' * len(grid.header)}}}", rf"\caption{{{caption}}} \\"]
    return "\n".join([*opening, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{longtable}"])
