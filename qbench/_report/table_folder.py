"""Writes a table's folder: its CSV, Markdown, LaTeX and JSON files, its figures and its evidence."""

import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from matplotlib.figure import Figure

from qbench import paths
from qbench._judging.reproduction import Cell
from qbench._judging.verdicts import CaveatKind
from qbench._report.csv_rows import StatisticsRow
from qbench._report.figures.hardware import hardware_figure
from qbench._report.figures.style import save_figure, styled
from qbench._report.manuscript_latex import manuscript_latex
from qbench._report.markdown_and_latex import latex, markdown, wrapped
from qbench._report.sentences.evidence_notes import kept_figures_note
from qbench._report.summary import Summary
from qbench._report.table_ownership import MANUSCRIPT, RUN_IDS, table_output
from qbench._tables.evidence_file import NotInEvidence, write_evidence
from qbench._tables.label_maths import plain_label
from qbench._tables.plan import Plan
from qbench._tables.results import Results
from qbench.system._folder_swap import replace_folder
from qbench.system._output_folder import read_files
from qbench.system._wording import counted
from qbench.system.atomic import write_text
from qbench.system.console import say
from qbench.system.lookup import locate
from qbench.system.spreadsheets import csv_text

RUN_COLUMNS = ("model", "setting", "seed", "key", "mlflow_run_id", "status", "source")


def write_table(
    summary: Summary,
    results: Results,
    plan: Plan,
    run_ids: dict[str, str],
    exported_figure: Callable[[str], Path | None] = lambda _: None,
) -> Path:
    """Render a table in place of its earlier rendering, and return its folder. Files that the user added are kept."""
    folder = paths.home() / "tables" / results.request.folder_name
    replace_folder(table_output(folder), render_table(summary, results, plan, run_ids, exported_figure))
    return folder


def render_table(
    summary: Summary,
    results: Results,
    plan: Plan,
    run_ids: dict[str, str],
    exported_figure: Callable[[str], Path | None] = lambda _: None,
) -> dict[str, bytes]:
    """Return the contents of a table's files, by name.

    This fills in the summary's `figures` and `evidence`. A figure that cannot be drawn from runs that were taken from
    evidence is copied from the file that `exported_figure(name)` returns.
    """
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        _write_figures(draft, summary, results, exported_figure)
        summary.evidence = write_evidence(draft, results.request, plan)
        write_text(draft / RUN_IDS, _runs_csv(plan, run_ids))
        write_text(draft / "table.csv", csv_text(Cell._fields, summary.cells))
        write_text(draft / "statistics.csv", csv_text(StatisticsRow._fields, summary.comparisons))
        write_text(draft / "table.md", markdown(summary))
        write_text(draft / "table.tex", latex(summary))
        write_text(draft / MANUSCRIPT, manuscript_latex(summary))
        write_text(draft / "table.json", summary.to_json())
        return read_files(draft)


def table_figures(summary: Summary, results: Results) -> dict[str, Figure]:
    """Draw a table's figures, by name. Those that need more than its runs' evidence keeps are left out."""
    figures = {}
    for name in results.table.figures:
        with suppress(NotInEvidence):
            if (figure := _draw(results, name)) is not None:
                figures[name] = figure
    figures |= _hardware_figures(summary)
    return {name: _with_caveats(figure, summary) for name, figure in figures.items()}


def _runs_csv(plan: Plan, run_ids: dict[str, str]) -> str:
    rows: list[tuple[object, ...]] = []
    for (row, setting), jobs in plan.jobs.items():
        for job in jobs:
            if record := plan.from_evidence.get(job.key):
                rows.append((row, setting, job.config.seed, record.result["key"], None, "finished", "evidence"))
            else:
                status = "finished" if plan.record(job) else "failed"
                rows.append((row, setting, job.config.seed, job.key, run_ids.get(job.key), status, "trained"))
    return csv_text(RUN_COLUMNS, rows)


def _write_figures(
    draft: Path, summary: Summary, results: Results, exported_figure: Callable[[str], Path | None]
) -> None:
    figure_format = results.request.figure_format
    kept = []
    for name in results.table.figures:
        try:
            figure = _draw(results, name)
        except NotInEvidence:
            if exported := exported_figure(name):
                _copy(exported, draft / f"{name}.png", summary, figure_format)
                kept.append(f"{name}.png")
            else:
                say(f"Figure {name} is left out: it needs forecasts or whole curves, which evidence does not keep.")
        except Exception as error:  # the table's numbers matter more than one of its figures
            say(f"Figure {name} could not be drawn: {type(error).__name__}: {error}")
        else:
            if figure is not None:
                _save(figure, draft / f"{name}.png", summary, figure_format)
    for name, figure in _hardware_figures(summary).items():
        _save(figure, draft / f"{name}.png", summary, figure_format)
    if kept:
        summary.notes.append(kept_figures_note(kept))


def _copy(exported: Path, file: Path, summary: Summary, figure_format: str) -> None:
    """Copy an exported PNG file, and its twin in `figure_format` if that was exported too."""
    shutil.copyfile(exported, file)
    summary.figures.append(file.name)
    if figure_format == "png":
        return
    twin = exported.with_suffix(f".{figure_format}")
    if twin.is_file() and not twin.is_symlink():
        shutil.copyfile(twin, file.with_name(twin.name))
        summary.vector_figures.append(twin.name)
    else:
        say(f"There is no {twin.name}, only the exported PNG file. To draw it, train its runs: leave out --from.")


def _draw(results: Results, name: str) -> Figure | None:
    options = results.table.figures[name]
    arguments = {key: value for key, value in options.items() if key != "draw"}
    for key in arguments.keys() & {"title", "xlabel"}:
        arguments[key] = plain_label(str(arguments[key]))
    with styled():
        return locate(options["draw"])(results, **arguments)


def _hardware_figures(summary: Summary) -> dict[str, Figure]:
    figures = {}
    for study in summary.hardware:
        name = re.sub(r"\W+", "-", f"noise-{study['model']} {study['setting']}".strip())
        figures[name] = hardware_figure(summary.in_words(study))
    return figures


def _with_caveats(figure: Figure, summary: Summary) -> Figure:
    """Write the table's caveats under a figure, since a figure is often shown without its table."""
    # Doubts come last, and are long enough for several to crowd the figure out.
    n_left_out = max(0, sum(caveat.kind == CaveatKind.DOUBT for caveat in summary.caveat_data) - 1)
    lines = summary.caveats[: len(summary.caveats) - n_left_out]
    if n_left_out:
        lines.append(f"The table has {counted(n_left_out, 'more warning')}.")
    if lines:
        with styled():
            figure.supxlabel("\n".join(map(wrapped, lines)), fontsize=8, color="firebrick")
    return figure


def _save(figure: Figure, file: Path, summary: Summary, figure_format: str) -> None:
    """Save a figure as a PNG file, which every page can show, and in `figure_format`."""
    save_figure(_with_caveats(figure, summary), file)
    summary.figures.append(file.name)
    if figure_format != "png":
        twin = file.with_suffix(f".{figure_format}")
        save_figure(figure, twin)
        summary.vector_figures.append(twin.name)
