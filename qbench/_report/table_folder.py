"""Writing a table's folder."""

import re
import shutil
from pathlib import Path

from matplotlib.figure import Figure

from qbench import paths
from qbench._judging.reproduction import Cell
from qbench._report import markdown_and_latex as text
from qbench._report.escaping import csv_text
from qbench._report.figures.hardware import hardware_figure
from qbench._report.figures.style import save_figure, styled
from qbench._report.summary import Summary
from qbench._report.summary_rows import StatisticsRow
from qbench._tables.evidence_file import write_evidence
from qbench._tables.plan import Plan
from qbench._tables.results import Results
from qbench.system.atomic import write_text
from qbench.system.console import say
from qbench.system.lookup import locate


def write_table(summary: Summary, results: Results, plan: Plan, run_ids: dict[str, str]) -> Path:
    """Replace the table's folder, so that nothing from an earlier rendering is left in it."""
    folder = paths.home() / "tables" / results.request.folder_name
    draft = folder.with_name(f".{folder.name}.part")
    shutil.rmtree(draft, ignore_errors=True)
    for name, figure in _figures(summary, results).items():
        if summary.caveats:
            with styled():
                figure.supxlabel("\n".join(map(text.wrapped, summary.caveats)), fontsize=8, color="firebrick")
        save_figure(figure, draft / f"{name}.png")
        summary.figures.append(f"{name}.png")
    runs = [
        (row, setting, job.config.seed, job.key, run_ids.get(job.key), "finished" if job.is_finished else "failed")
        for (row, setting), jobs in plan.jobs.items()
        for job in jobs
    ]
    summary.evidence = write_evidence(draft, results.request, plan)
    write_text(draft / "runs.csv", csv_text(("model", "setting", "seed", "key", "mlflow_run_id", "status"), runs))
    write_text(draft / "table.csv", csv_text(Cell._fields, summary.cells))
    write_text(draft / "statistics.csv", csv_text(StatisticsRow._fields, summary.comparisons))
    write_text(draft / "table.md", text.markdown(summary))
    write_text(draft / "table.tex", text.latex(summary))
    write_text(draft / "table.json", summary.to_json())
    shutil.rmtree(folder, ignore_errors=True)
    return draft.rename(folder)


def _figures(summary: Summary, results: Results) -> dict[str, Figure]:
    figures = {}
    with styled():
        for name, options in results.table.figures.items():
            try:
                figures[name] = locate(options["draw"])(results, **{k: v for k, v in options.items() if k != "draw"})
            except Exception as error:  # the table's numbers matter more than one of its figures
                say(f"Figure {name} could not be drawn: {type(error).__name__}: {error}")
        for entry in summary.hardware:
            name = re.sub(r"\W+", "-", f"noise-{entry['model']} {entry['setting']}".strip())
            figures[name] = hardware_figure(summary.in_words(entry))
    return {name: figure for name, figure in figures.items() if figure is not None}
