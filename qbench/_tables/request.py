"""A request to reproduce a table: its protocol, budget, seeds, models, settings and overrides."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from qbench._runs.job import experiment_name
from qbench._tables.hydra_overrides import require_honoured
from qbench._tables.spec import Budget, Interpretation, Row, Setting, TableSpec
from qbench.config.overrides import as_override, is_launcher_override, parse_overrides, single_values
from qbench.errors import MOST_RUNS, UserError, require_count, require_known

# Overrides that leave the experiment the paper's.
HARMLESS = (
    "backend",
    "dataset.experiment",
    "trainer.device",
    "trainer.compile",
    "trainer.checkpoint_seconds",
    "evaluation.batch_size",
)
# Keys of a run that a table sets itself, each with what to use instead.
TABLE_DECIDES = {
    "model": "models=[...]",
    "seed": "seeds=N",
    "output_dir": "QBENCH_HOME",
    "sweep_metric": "its `metrics`",
}
# The command's arguments that are not overrides of a run. Each is a keyword of `Request.create`.
_CHOICES = ("protocol", "budget", "seeds", "models", "settings", "figure_format")
FIGURE_FORMATS = ("png", "pdf", "svg")


@dataclass
class Request:
    """Which of a table's runs to make, and how. `create` and `parse` build one and check it.

    `arguments` are those of the equivalent command, without the launcher's. None for `seeds`, `models`, `settings`
    or `readings` leaves that choice to the table. A table's evidence stores these fields under their names,
    but for `figure_format`, which changes no run.
    """

    table: TableSpec
    arguments: list[str]
    protocol: str = "paper"
    budget_name: str = "full"
    seeds: int | None = None
    models: list[str] | None = None
    settings: list[str] | None = None
    overrides: list[str] = field(default_factory=list)
    launcher_overrides: list[str] = field(default_factory=list)
    readings: list[str] | None = None
    row_overrides: dict[str, list[str]] = field(default_factory=dict)  # the user's for one row, which come last
    figure_format: str = "png"

    @classmethod
    def create(
        cls,
        table: TableSpec,
        *,
        protocol: str | None = None,
        budget: str | None = None,
        seeds: int | None = None,
        models: str | Sequence[str] | None = None,
        settings: str | int | Sequence[str | int] | None = None,
        overrides: Sequence[str] = (),
        launcher_overrides: Sequence[str] = (),
        figure_format: str | None = None,
    ) -> "Request":
        """Build a request from keyword arguments. Raises `UserError` for a choice that the table does not offer.

        `settings` may name readings too, and `96` is short for `horizon=96`. `overrides` apply to every run, and are
        in Hydra's grammar. The protocol is the paper's by default, and the budget the table's for that protocol.
        With `figure_format` as `pdf` or `svg`, each figure is written in that format beside its PNG file.
        """
        for override in parse_overrides(overrides):
            key = override.key_or_group
            if key in TABLE_DECIDES:
                raise UserError(f"A table sets {key} itself. Use {TABLE_DECIDES[key]}, or `qbench run`.")
        for line in launcher_overrides:
            require_honoured(line)
        request = cls(table, [], overrides=list(overrides), launcher_overrides=list(launcher_overrides))
        if protocol is not None:
            request.protocol = str(protocol)
        request.budget_name = table.default_budget.get(request.protocol, "full") if budget is None else budget
        require_known("budget", request.budget_name, ["full", *table.budgets])
        if figure_format is not None:
            require_known("figure_format", figure_format, FIGURE_FORMATS)
            request.figure_format = figure_format
        if seeds is not None:
            require_count("seeds", seeds, maximum=MOST_RUNS)
            request.seeds = seeds
        if models is not None:
            request.models = _full_names("model of this table", models, [row.name for row in table.rows])
        named = None
        if settings is not None:
            readings = [reading.place("") for reading in table.readings]
            named = _full_names("setting", settings, [*(setting.name for setting in table.settings), *readings])
            request.readings = [name for name in named if name in readings] or None
            request.settings = [name for name in named if name not in readings] or None
        if request.n_runs > MOST_RUNS:
            raise UserError(
                f"That makes {request.n_runs:,} runs, and a table may have at most {MOST_RUNS:,}. "
                "Ask for fewer with seeds=N, models=[...] or settings=[...]."
            )
        given = dict(zip(_CHOICES, (protocol, budget, seeds, request.models, named, figure_format), strict=True))
        request.arguments = [as_override(key, value) for key, value in given.items() if value is not None]
        request.arguments += overrides
        return request

    @classmethod
    def parse(cls, table: TableSpec, arguments: Sequence[str]) -> "Request":
        """Build a request from the `key=value` arguments of `qbench reproduce`."""
        lines = single_values(arguments)
        choices: dict[str, Any] = {}
        overrides = []
        launcher_overrides = []
        for line, override in zip(lines, parse_overrides(lines), strict=True):
            if override.key_or_group in _CHOICES:
                choices[override.key_or_group] = override.value()
            elif is_launcher_override(line):
                launcher_overrides.append(line)
            else:
                overrides.append(line)
        request = cls.create(table, overrides=overrides, launcher_overrides=launcher_overrides, **choices)
        # Outputs quote the command as the user wrote it.
        request.arguments = [line for line in lines if not is_launcher_override(line)]
        return request

    @property
    def budget(self) -> Budget | None:
        """The budget that caps the runs, or None if they are run in full."""
        return self.table.budgets.get(self.budget_name)

    @property
    def folder_name(self) -> str:
        """The name of the folder that the table is written to. Each protocol has its own."""
        return self.table.name if self.protocol == "paper" else f"{self.table.name}-{self.protocol}"

    @property
    def figure_files(self) -> list[str]:
        """The files that the figures which the table names are written to."""
        formats = dict.fromkeys(["png", self.figure_format])
        return [f"{name}.{suffix}" for name, suffix in product(self.table.figures, formats)]

    @property
    def experiment(self) -> str:
        """The MLflow experiment of the runs: the one that an override names, or else the table's."""
        named = [line for line in self.overrides if line.lstrip("+").startswith("dataset.experiment=")]
        if named:
            return str(parse_overrides(named)[-1].value())
        return experiment_name(self.table.name)

    @property
    def command(self) -> str:
        """The shell command that makes this request."""
        return shlex.join(["qbench", "reproduce", self.table.name, *self.arguments])

    @property
    def changes(self) -> list[str]:
        """The user's overrides that make this another experiment than the table's."""
        return [line for line in self.overrides if not line.lstrip("+~").startswith(HARMLESS)]

    @property
    def narrowing(self) -> list[str]:
        """The arguments in which the user chose seeds, models and settings."""
        return [line for line in self.arguments if line.startswith(("seeds=", "models=", "settings="))]

    @property
    def is_comparable(self) -> bool:
        """Whether the runs follow the paper closely enough for its figures to get a verdict."""
        return self.table.comparable and self.protocol == "paper" and not self.budget and not self.changes

    @property
    def rows(self) -> list[Row]:
        """The rows that the table shows under this protocol, whether or not they are run."""
        return [row for row in self.table.rows if row.only_protocol in (None, self.protocol)]

    @property
    def chosen_readings(self) -> list[Interpretation | None]:
        """The interpretations to run the table under. A table without any has the single entry None."""
        chosen: list[Interpretation | None] = [
            reading for reading in self.table.readings if not self.readings or reading.place("") in self.readings
        ]
        return chosen or [None]

    @property
    def n_runs(self) -> int:
        """How many runs have to be planned. Fewer are trained if a model ignores its seed."""
        count = 0
        for row, setting in product(self.rows, self.table.settings):
            if self.wants(row, setting):
                count += self.n_seeds(setting, row)
        return count * len(self.chosen_readings)

    def wants(self, row: Row, setting: Setting) -> bool:
        """Return whether a row is to be run in a setting. A quoted row runs only when `models` names it."""
        settings = self.settings
        if not settings and self.budget:
            settings = self.budget.settings
        if not row.is_in(setting.name) or (settings and setting.name not in settings):
            return False
        if self.models:
            return row.name in self.models
        return not (row.quoted or row.on_request)

    def n_seeds(self, setting: Setting, row: Row | None = None) -> int:
        """Return how many seeds to run: the user's number, or else the least that table, budget and row allow."""
        if self.seeds:
            return self.seeds
        limits = [setting.seeds or self.table.seeds]
        if self.budget and self.budget.seeds:
            limits.append(self.budget.seeds)
        if row and row.seeds:
            limits.append(row.seeds)
        if row and row.seeds_in is not None and setting.name not in row.seeds_in:
            limits.append(1)
        return min(limits)

    def run_overrides(self, row: Row, setting: Setting, reading: Interpretation | None = None) -> list[str]:
        """Return the overrides that compose one run's config. Later ones win, so the user's come last."""
        lines = [f"model={row.model or row.name}", f"protocol={self.protocol}"]
        lines += self.table.overrides
        lines += setting.overrides
        if reading:
            lines += reading.overrides
        lines += row.overrides
        if self.protocol == "fair":
            lines += self.table.fair_overrides
        if self.budget and self.budget_name not in row.exempt_from:
            lines += self.budget.overrides
        return lines + self.overrides + self.row_overrides.get(row.name, [])


def _full_names(kind: str, given: Any, known: list[str]) -> list[str]:
    """Return the known names that one name, or a list of them, stands for. `96` is short for `horizon=96`."""
    if isinstance(given, str) or not isinstance(given, Sequence):
        given = [given]
    names = []
    for short in map(str, given):
        name = next((entry for entry in known if entry.partition("=")[2] == short), short)
        require_known(kind, name, known)
        names.append(name)
    return names
