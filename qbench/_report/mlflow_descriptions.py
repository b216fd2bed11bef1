"""The description on the MLflow page of a table or a sweep."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from qbench._report import escaping
from qbench._report.markdown_and_latex import markdown_grid
from qbench._report.mlflow_pictures import figure_picture, grid_picture
from qbench._report.summary import Summary
from qbench._report.table_views import claims_grid, result_grids
from qbench._report.text_table import TextTable
from qbench._tracking.mlflow_run import Parent, Published
from qbench._tracking.ui_links import search_page
from qbench.system.atomic import write_text

LONGEST_NOTE = 7500  # MLflow takes 8,000 characters in a tag
PICTURES = "page"  # the folder of artifacts that holds the page's pictures
PNG_HEADER_BYTES = 24
LEFT_OUT = "The rest does not fit on this page. Every file is under Artifacts."


def table_note(
    summary: Summary,
    place: Published | None,
    runs: Sequence[Published],
    lines: Sequence[str] = (),
    artifacts: Path | None = None,
) -> str:
    """Return the description of a table's page, with `lines` under its title. See `parent_note` for the rest."""
    grids = [*result_grids(summary), claims_grid(summary)]
    opening = [summary.title, *lines, *summary.headlines, *summary.caveats]
    return parent_note(place, grids, summary.figures, runs, opening, artifacts)


def parent_note(
    place: Published | None,
    grids: Sequence[TextTable],
    figures: Sequence[str],
    runs: Sequence[Published],
    lines: Sequence[str] = (),
    artifacts: Path | None = None,
) -> str:
    """Return the description of a page that stands for several runs, in Markdown.

    It has `lines`, a link to all of `runs`, the grids under their titles, and the figures. `place` is the page's own
    run in MLflow; without it there are no links and no figures. MLflow limits a description's length, so a grid that
    does not fit is shown as a picture, which is written to the folder that will be the page's `artifacts`.
    """
    grids = [grid for grid in grids if grid.rows]
    opening = [escaping.markdown(line) for line in lines]
    closing = ["Every file is under Artifacts."]
    if place:
        if runs:
            query = f"tags.`{Parent(place.run_id, '').tag}` != ''"
            page = search_page(sorted({run.experiment_id for run in [place, *runs]}), query)
            # Until a description is unfolded, MLflow lets only its first line be clicked.
            opening[:1] = [" · ".join([*opening[:1], f"[All its runs]({page})"])]
        closing += [_image(_fitted_figure(name, artifacts), place) for name in figures]
    # MLflow leaves no room between columns.
    sections = [_section(grid, markdown_grid(grid, "&emsp;")) for grid in grids]
    if place and artifacts:
        room = LONGEST_NOTE - _length([*opening, *closing])
        sections = _with_pictures(grids, sections, room, place, artifacts)
    note = "\n\n".join([*opening, *sections, *closing])
    if len(note) > LONGEST_NOTE:
        whole_lines = note[:LONGEST_NOTE].rpartition("\n")[0]
        return f"{whole_lines}\n\n{LEFT_OUT}"
    return note


def _with_pictures(
    grids: Sequence[TextTable], texts: Sequence[str], room: int, place: Published, artifacts: Path
) -> list[str]:
    """Return each grid's section: its text where there is room, and otherwise a picture.

    The last grid, which has a table's claims, is the first to get room, and then the others in their order.
    """
    names = [f"{PICTURES}/grid-{number}.svg" for number in range(1, len(grids) + 1)]
    pictures = [_section(grid, _image(name, place)) for grid, name in zip(grids, names, strict=True)]
    sections = [min(text, picture, key=len) for text, picture in zip(texts, pictures, strict=True)]
    for index in sorted(range(len(grids)), key=lambda index: index != len(grids) - 1):
        if _length(sections) - len(sections[index]) + len(texts[index]) <= room:
            sections[index] = texts[index]
        elif sections[index] == pictures[index]:
            write_text(artifacts / names[index], grid_picture(grids[index]))
    return sections


def _fitted_figure(name: str, artifacts: Path | None) -> str:
    """Write a copy of a figure that fits the width of the page, if that can be done, and return the one to show."""
    png = (artifacts / name).read_bytes() if artifacts and (artifacts / name).is_file() else b""
    if artifacts is None or not png.startswith(b"\x89PNG") or len(png) < PNG_HEADER_BYTES:
        return name
    write_text(artifacts / PICTURES / f"{name}.svg", figure_picture(png))
    return f"{PICTURES}/{name}.svg"


def _section(grid: TextTable, body: str) -> str:
    title = f"**{escaping.markdown(grid.title)}**" if grid.title else ""
    return "\n\n".join(part for part in (title, body, escaping.markdown(grid.note)) if part)


def _image(artifact: str, place: Published) -> str:
    return f"![{escaping.markdown(artifact)}](get-artifact?path={quote(artifact)}&run_uuid={place.run_id})"


def _length(paragraphs: Sequence[str]) -> int:
    return sum(len(paragraph) + 2 for paragraph in paragraphs)
