"""Writes a table as the HTML that a notebook shows. All of its text is escaped."""

import html

from qbench._judging.verdicts import ClaimVerdict, ReproductionVerdict
from qbench._report.summary import Summary
from qbench._report.table_views import analysis_grids, claims_grid, result_grids
from qbench._report.text_table import Position, TextTable

# The colours are translucent, so that they suit a dark theme too.
GREEN, RED, BLUE, YELLOW = "#2da44e33", "#e5534b33", "#218bff33", "#d4a72c40"
COLOURS: dict[str, str] = {
    ReproductionVerdict.REPRODUCED: GREEN,
    ReproductionVerdict.BETTER: BLUE,
    ReproductionVerdict.WORSE: RED,
    ClaimVerdict.SUPPORTED: GREEN,
    ClaimVerdict.NOT_SUPPORTED: RED,
}
CELL_STYLE = "text-align:left;vertical-align:top;padding:.25em .7em"
LONGEST_UNBROKEN = 40  # characters


def table_html(summary: Summary) -> str:
    """Return a table's headlines, caveats, figures, claims and notes, with its statistics folded away below them."""
    parts = [f"<h4>{_text(summary.title)}</h4>"]
    parts += [f"<p>{_text(line)}</p>" for line in summary.headlines]
    parts += [f'<p style="background:{YELLOW};padding:.3em .7em">{_text(line)}</p>' for line in summary.caveats]
    grids = result_grids(summary)
    for grid in grids:
        if len(grids) > 1:
            parts.append(f"<p><b>{_text(grid.title)}</b></p>")
        parts.append(_grid(grid))
    parts += [f"<p>{_text(line)}</p>" for line in summary.verdict_lines]
    if summary.claims:
        parts.append(_grid(claims_grid(summary)))
    if summary.shown_notes:
        parts += ["<ul>", *(f"<li>{_text(note)}</li>" for note in summary.shown_notes), "</ul>"]
    for grid in analysis_grids(summary):
        parts.append(f"<details><summary>{_text(grid.title)}</summary>{_grid(grid)}</details>")
    # The classes keep MathJax from reading what lies between two dollar signs as maths.
    return "\n".join(['<div class="qbench-table tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def _grid(grid: TextTable) -> str:
    header = "".join(f'<th style="{CELL_STYLE};border-bottom:1px solid">{_text(name)}</th>' for name in grid.header)
    lines = ['<div style="overflow-x:auto;margin:.5em 0">', '<table style="border-collapse:collapse;margin:0">']
    lines += [f"<thead><tr>{header}</tr></thead>", "<tbody>"]
    for line, row in enumerate(grid.rows):
        lines.append(f"<tr>{''.join(_cell(grid, (line, column)) for column in range(len(row)))}</tr>")
    lines.append("</tbody></table></div>")
    if grid.note:
        lines.append(f"<p><small>{_text(grid.note)}</small></p>")
    return "\n".join(lines)


def _cell(grid: TextTable, position: Position) -> str:
    line, column = position
    text = _text(grid.rows[line][column])
    style = CELL_STYLE
    if len(grid.rows[line][column]) <= LONGEST_UNBROKEN:
        style += ";white-space:nowrap"
    if colour := COLOURS.get(grid.verdicts.get(position, "")):
        style += f";background:{colour}"
    if position in grid.bold:
        text = f"<b>{text}</b>"
    return f'<td style="{style}">{text}</td>'


def _text(text: str) -> str:
    return html.escape(str(text))
