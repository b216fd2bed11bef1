"""A table as Markdown and as LaTeX."""

import textwrap
from collections.abc import Callable

from qbench._report import escaping
from qbench._report.summary import Summary
from qbench._report.table_views import analysis_grids, claims_grid, result_grids
from qbench._report.text_table import TextTable

LATEX_WIDTH = 95  # characters


def markdown(summary: Summary) -> str:
    plain = escaping.markdown
    parts = [f"# {plain(summary.title)}", *map(plain, summary.headlines)]
    parts += [f"**{plain(caveat)}**" for caveat in summary.caveats]
    parts += [textwrap.indent(summary.command, "    ", lambda _: True), *map(plain, summary.verdict_lines)]
    sections = [_section(grid) for grid in (*result_grids(summary), claims_grid(summary)) if grid.rows]
    parts += [*sections, "\n".join(f"- {plain(note)}" for note in summary.notes)]
    parts += [f"![{name.removesuffix('.png')}]({name})" for name in summary.figures]
    return "\n\n".join(filter(None, [*parts, *map(_section, analysis_grids(summary))])) + "\n"


def markdown_grid(grid: TextTable, padding: str = "") -> str:
    header, *rows = _escaped(grid, escaping.markdown, "**{}**")
    lines = [f"| {' | '.join(cell and cell + padding for cell in line)} |" for line in [header, *rows]]
    return "\n".join([lines[0], f"| {' | '.join(['---'] * len(header))} |", *lines[1:]])


def latex(summary: Summary) -> str:
    tables = [
        _longtable(part, escaping.latex(" ".join([f"{summary.title}. {grid.title}.", *summary.caveats, grid.note])))
        for grid in result_grids(summary)
        for part in grid.parts(LATEX_WIDTH)
    ]
    return "\n\n".join(["% Needs \\usepackage{booktabs,longtable}", *tables]) + "\n"


def wrapped(line: str) -> str:
    return textwrap.fill(line, 110)


def _section(grid: TextTable) -> str:
    return "\n\n".join(
        filter(None, [f"## {escaping.markdown(grid.title)}", markdown_grid(grid), escaping.markdown(grid.note)])
    )


def _escaped(grid: TextTable, escape: Callable[[str], str], bold: str) -> list[list[str]]:
    """The header, and then the rows."""
    return [
        [bold.format(escape(text)) if (line, index) in grid.bold else escape(text) for index, text in enumerate(row)]
        for line, row in enumerate([grid.header, *grid.rows], -1)
    ]


def _longtable(grid: TextTable, caption: str) -> str:
    header, *rows = (" & ".join(row) + r" \\" for row in _escaped(grid, escaping.latex, r"\textbf{{{}}}"))
    opening = [rf"\begin{{longtable}}{{{'l' * len(grid.header)}}}", rf"\caption{{{caption}}} \\"]
    return "\n".join([*opening, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{longtable}"])
