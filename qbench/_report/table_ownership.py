"""Tells which files in a table's folder are qbench's, so that rendering or exporting it again keeps the user's."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from qbench._judging.reproduction import Cell
from qbench._report.csv_rows import StatisticsRow
from qbench._tables.evidence_file import FILE_NAME as EVIDENCE
from qbench.errors import UserError
from qbench.system._output_folder import OutputFolder
from qbench.system.spreadsheets import csv_text

if TYPE_CHECKING:
    from qbench._report.summary import Summary

RUN_IDS = "runs.csv"
MANUSCRIPT = "table-manuscript.tex"
# What every table's folder has, beside its figures.
TABLE_FILES = ("table.json", "table.csv", "statistics.csv", "table.md", "table.tex", MANUSCRIPT, EVIDENCE, RUN_IDS)
# Copying or checking out a folder gives its files about the same time. One that is later than this was edited.
SAME_TIME_SECONDS = 30


def table_output(folder: Path) -> OutputFolder:
    """Return a table's folder as a place to write to."""
    return OutputFolder(folder, "table", _files_of_an_earlier_release)


def stored_table_files(folder: Path, summary: "Summary") -> dict[str, bytes]:
    """Read a rendered table's own files, by name. A figure's name that leads out of the folder is passed over."""
    names = [*TABLE_FILES, *(name for name in summary.figure_files if Path(name).name == name)]
    return {name: (folder / name).read_bytes() for name in names if (folder / name).is_file()}


def _files_of_an_earlier_release(folder: Path) -> Iterable[str]:
    """Name the files that the folder's table.json accounts for, less those that were edited after it was written."""
    from qbench._report.manuscript_latex import manuscript_latex
    from qbench._report.markdown_and_latex import latex, markdown
    from qbench._report.summary import Summary

    described = folder / "table.json"
    try:
        summary = Summary.load(described)
        version = json.loads(described.read_text(encoding="utf-8"))["format_version"]
    except (OSError, UserError):
        return []
    latest = described.stat().st_mtime + SAME_TIME_SECONDS
    present = [name for name in (*TABLE_FILES, *summary.figure_files) if (folder / name).is_file()]
    names = {name for name in present if (folder / name).stat().st_mtime <= latest}
    n_columns = StatisticsRow._fields.index("mcs_p") if summary.has_earlier_rules else None
    # These follow from table.json, all but the first from format 2 on.
    texts = {MANUSCRIPT: manuscript_latex(summary)}
    if version > 1:
        texts["table.md"] = markdown(summary)
        texts["table.tex"] = latex(summary)
        texts["table.csv"] = csv_text(Cell._fields, summary.cells)
        texts["statistics.csv"] = csv_text(
            StatisticsRow._fields[:n_columns], [row[:n_columns] for row in summary.comparisons]
        )
    for name, text in texts.items():
        names.discard(name)
        if name in present and (folder / name).read_bytes() == text.encode():
            names.add(name)
    return names
