"""`Table`, a judged table as Python sees it."""

import io
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

import pandas as pd

from qbench._judging.reproduction import Cell
from qbench._model_io.archive import load_model
from qbench._report.csv_rows import StatisticsRow, VerdictRow
from qbench._report.manuscript_latex import manuscript_latex
from qbench._report.markdown_and_latex import latex
from qbench._report.summary import Summary
from qbench._report.table_ownership import stored_table_files, table_output
from qbench._report.terminal import table_text
from qbench._runs.folder import MODEL_FILES, Record
from qbench._runs.in_memory import MemoryRun
from qbench._tables.evidence_file import FILE_NAME as EVIDENCE
from qbench._tables.evidence_file import RecordedRun, read_evidence
from qbench._tables.plan import Plan
from qbench._tables.results import Results
from qbench.api import Forecaster
from qbench.errors import UserError, require_known
from qbench.system._output_folder import Files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Table:
    """The figures and verdicts of a table. `compare`, `reproduce` and `Table.load` make one.

    It displays itself in a notebook, and `print` gives what the command prints. It does not change once it is made.

    Attributes:
        folder: Where its files are, or None if it exists only in memory.
        failures: Why each row that failed or was not run has no figures, by its name. In a table of several
            settings, the setting's name follows the row's. A row is also here if only some of its seeds failed.

    Example:
        table = qbench.compare(["least_squares", "persistence"], qbench.load_dataset("mackey_glass"))
        table.cells.pivot(index="model", columns="metric", values="value")
        table.save("my-table")
    """

    def __init__(
        self,
        summary: Summary,
        results: Results,
        files: Callable[[str | None], Files],
        plan: Plan | None = None,
        run_ids: dict[str, str] | None = None,
        folder: Path | None = None,
    ) -> None:
        self._summary = summary
        self._results = results
        self._files = files
        self._run_ids = run_ids or {}
        self.folder = folder
        self.failures = _reasons(plan) if plan else {}

    @classmethod
    def load(cls, folder: str | Path) -> "Table":
        """Open a table that was saved, rendered or exported, such as `results/mackey-glass`.

        Its evidence has each run's metrics, but neither forecasts nor models.
        """
        folder = Path(folder).expanduser().resolve()
        if not (folder / "table.json").is_file():
            raise UserError(f"{folder} holds no table.json. Name the folder of one table.")
        summary = Summary.load(folder / "table.json")
        if not (folder / EVIDENCE).is_file():
            raise UserError(f"{folder} has no {EVIDENCE}. `{summary.command}` makes the table again, with it.")
        files = stored_table_files(folder, summary)

        def as_stored(figure_format: str | None) -> Files:
            if figure_format and summary.figures and not any(name.endswith(f".{figure_format}") for name in files):
                raise UserError(f"{folder} has no figures as {figure_format}. Save each of `table.figures` yourself.")
            return files

        return cls(summary, read_evidence(folder / EVIDENCE).results(), as_stored, folder=folder)

    @property
    def title(self) -> str:
        """The table's title."""
        return self._summary.title

    @property
    def headlines(self) -> list[str]:
        """The opening sentences: which model did best, and whether it clearly beats the others."""
        return [*self._summary.headlines, *self._summary.verdict_lines]

    @property
    def notes(self) -> list[str]:
        """The caveats and notes that a reader should see with the figures."""
        return [*self._summary.caveats, *self._summary.shown_notes]

    @property
    def cells(self) -> pd.DataFrame:
        """table.csv: a row for each model, setting and metric, with the median over seeds as `value`."""
        return _frame(Cell, self._summary.cells)

    @property
    def statistics(self) -> pd.DataFrame:
        """statistics.csv: a row for each model and setting, with its RMSE and its test against the `versus` row."""
        return _frame(StatisticsRow, self._summary.comparisons)

    @property
    def claims(self) -> pd.DataFrame:
        """A row for each claim, with its `verdict` and `evidence`."""
        return _frame(VerdictRow, self._summary.claims)

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, with its model, setting, seed and MLflow run id, and all of its numbers."""
        rows = []
        for (model, setting), records in self._results.runs.items():
            for record in records:
                run_id = self._run_ids.get(record.result["key"], "")
                place = {"model": model, "setting": setting, "seed": _seed(record), "mlflow_run_id": run_id}
                rows.append(place | {name: value for name, value in record.values.items() if name not in place})
        return pd.DataFrame(rows)

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """The table's Matplotlib figures by name, drawn when first asked for. Each displays itself in a notebook."""
        from qbench._report.table_folder import table_figures

        figures = table_figures(self._summary, self._results)
        for figure in figures.values():  # a notebook knows how to show a figure only once pyplot has been used
            figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
        return figures

    def forecasts(self, model: str, setting: str | None = None, seed: int | None = None) -> pd.DataFrame:
        """Return one run's forecasts.csv: forecasts beside actual values, with a row for each window and step.

        The column `part` is "test" for the scored windows. A short one-step run also has its "train" windows.
        By default the run is the model's first seed. `setting` is needed only if the table has several.
        """
        return self._record(model, setting, seed).forecasts()

    def forecaster(self, model: str, setting: str | None = None, seed: int | None = None) -> Forecaster:
        """Return one run's fitted model, to forecast with or to save. The arguments are those of `forecasts`."""
        record = self._record(model, setting, seed)
        if isinstance(record, MemoryRun):
            return Forecaster(record.fitted)
        if isinstance(record, RecordedRun):
            raise UserError(f"The run of {model} was taken from evidence, which has no weights.")
        record.require_whole(MODEL_FILES)
        return Forecaster(load_model(record.folder / "model"))

    def to_latex(self, longtable: bool = False) -> str:
        """Return LaTeX that goes into a manuscript unchanged. With `longtable`, return table.tex instead."""
        return latex(self._summary) if longtable else manuscript_latex(self._summary)

    def to_markdown(self) -> str:
        """Return table.md: all that the table says, with links to the figures that `save` writes."""
        return self._files(None)["table.md"].decode()

    def save(self, folder: str | Path, figure_format: str | None = None) -> Path:
        """Write the files that the command writes into `folder`, and return it. `qbench verify` can check them.

        With `figure_format` as `"pdf"` or `"svg"`, each figure is written in that format beside its PNG file.
        A table that was saved there before is replaced. Your own files are kept, and one that is in the way raises
        `UserError` before anything is written.
        """
        folder = Path(folder).expanduser()
        table_output(folder).write(self._files(figure_format))
        return folder

    def __repr__(self) -> str:
        return table_text(self._summary)

    def _repr_html_(self) -> str:
        from qbench._report.notebook_html import table_html

        return table_html(self._summary)

    def _record(self, model: str, setting: str | None, seed: int | None) -> Record:
        require_known("row", model, [row.name for row in self._results.table.rows])
        settings = [name for row, name in self._results.runs if row == model]
        if not settings:
            raise UserError(f"The row {model} has no finished run. {self.failures.get(model, '')}".strip())
        if setting is None and len(settings) > 1:
            raise UserError(f"Name one of the table's settings: {', '.join(settings)}.")
        chosen = settings[0] if setting is None else setting
        require_known("setting", chosen, settings)
        records = self._results.runs[model, chosen]
        if seed is None or (model, chosen) not in self._results.seeded:
            return records[0]
        by_seed = {_seed(record): record for record in records}
        require_known(f"seed of {model}:", seed, by_seed)
        return by_seed[seed]


def _frame(row_type: Any, rows: Sequence[Any]) -> pd.DataFrame:
    """Make a frame of named tuples, in which verdicts are plain text and a missing number is NaN."""
    columns = {}
    for place, (name, kind) in enumerate(get_type_hints(row_type).items()):
        values = [row[place] for row in rows]
        if kind is int:
            columns[name] = pd.Series(values, dtype=int)
        elif kind is float or float in get_args(kind):
            columns[name] = pd.Series(values, dtype=float)
        else:
            columns[name] = pd.Series([str(value) for value in values], dtype=object)
    return pd.DataFrame(columns)


def _reasons(plan: Plan) -> dict[str, str]:
    reasons = dict(plan.skipped)
    for place, jobs in plan.jobs.items():
        for job in jobs:
            if job.key in plan.failures:
                reasons.setdefault(place, plan.failures[job.key].message)
    return {" ".join(place).strip(): reason for place, reason in reasons.items()}


def _seed(record: Record) -> int:
    return int(record.config.get("seed", 0))


def _png(figure: "Figure") -> bytes:
    from qbench._report.figures.style import styled

    stream = io.BytesIO()
    with styled():
        figure.savefig(stream, format="png", dpi=100)
    return stream.getvalue()
