"""The description on the MLflow page of a table or a sweep."""

from collections.abc import Sequence
from urllib.parse import quote

from qbench._report import escaping
from qbench._report.markdown_and_latex import markdown_grid
from qbench._report.summary import Summary
from qbench._report.table_views import claims_grid, result_grids
from qbench._report.text_table import TextTable
from qbench._tracking.mlflow_run import Parent, Published
from qbench._tracking.ui_links import search_page

LONGEST_NOTE = 7500  # MLflow takes 8,000 characters in a tag


def table_note(summary: Summary, place: Published | None, runs: Sequence[Published], lines: Sequence[str] = ()) -> str:
    """Return the description of a table's page, with `lines` under its title. See `parent_note` for the rest."""
    grids = [*result_grids(summary), claims_grid(summary)]
    opening = [summary.title, *lines, *summary.headlines, *summary.caveats]
    return parent_note(place, grids, summary.figures, runs, opening)


def parent_note(
    place: Published | None,
    grids: Sequence[TextTable],
    figures: Sequence[str],
    runs: Sequence[Published],
    lines: Sequence[str] = (),
) -> str:
    """Return the description of a page that stands for several runs, in Markdown.

    It has `lines`, a link to all of `runs`, as much of the grids as fits, and the figures. `place` is the page's own
    run in MLflow; without it there are no links and no figures.
    """
    opening = [escaping.markdown(line) for line in lines]
    closing = ["Every file is under Artifacts."]
    if place:
        query = f"tags.`{Parent(place.run_id, '').tag}` != ''"
        page = search_page(sorted({run.experiment_id for run in [place, *runs]}), query)
        opening.append(f"[All its runs, with those that it shares with other tables]({page})")
        closing += [f"![{name}](get-artifact?path={quote(name)}&run_uuid={place.run_id})" for name in figures]
    room = LONGEST_NOTE - len("\n\n".join(opening + closing))
    return "\n\n".join([*opening, *_grids_that_fit(grids, room), *closing])


def _grids_that_fit(grids: Sequence[TextTable], room: int) -> list[str]:
    """Return the grids in Markdown, cut after the last whole row that fits in `room` characters."""
    texts = []
    for grid in grids:
        if not grid.rows:
            continue
        text = markdown_grid(grid, "&emsp;")  # MLflow leaves no room between columns
        if len(text) > room:
            whole_rows = text[: max(0, room)].rpartition("\n")[0]
            texts.append(f"{whole_rows}\n\nThe rest does not fit here.")
            break
        texts.append(text)
        room -= len(text) + 2
    return texts
