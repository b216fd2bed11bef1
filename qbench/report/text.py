"""A table as Markdown and as LaTeX."""

import textwrap

from qbench.report import escaping
from qbench.report.grids import Grid, analysis_grids, claims_grid, result_grids
from qbench.tables.summary import Summary


def markdown(summary: Summary) -> str:
    plain = escaping.markdown
    parts = [f"# {plain(summary.title)}", *map(plain, summary.headlines)]
    parts += [f"**{plain(caveat)}**" for caveat in summary.caveats]
    parts.append(textwrap.indent(summary.command, "    ", lambda _: True))
    parts.append("\n".join(f"- {plain(note)}" for note in summary.notes))
    for grid in [*result_grids(summary), claims_grid(summary), *analysis_grids(summary)]:
        if grid.rows:
            lines = [[*map(plain, grid.header)], ["---"] * len(grid.header), *([*map(plain, row)] for row in grid.rows)]
            parts += [f"## {plain(grid.title)}", "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    parts += [f"![{name.removesuffix('.png')}]({name})" for name in summary.figures]
    return "\n\n".join(filter(None, parts)) + "\n"


def latex(summary: Summary) -> str:
    caption = escaping.latex(" ".join([f"{summary.title}.", *summary.caveats]))
    tables = [_longtable(grid, caption) for grid in result_grids(summary)]
    return "\n\n".join(["% Needs \\usepackage{booktabs,longtable}", *tables]) + "\n"


def wrapped(line: str) -> str:
    return textwrap.fill(line, 110)


def _longtable(grid: Grid, caption: str) -> str:
    header, *rows = (" & ".join(map(escaping.latex, row)) + r" \\" for row in [grid.header, *grid.rows])
    opening = [rf"\begin{{longtable}}{{{'l' * len(grid.header)}}}", rf"\caption{{{caption}}} \\"]
    return "\n".join([*opening, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{longtable}"])
