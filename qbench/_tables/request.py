"""What `qbench reproduce <table> ...` asks for."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qbench._tables.hydra_overrides import require_honoured
from qbench._tables.spec import Budget, Interpretation, Row, Setting, TableSpec
from qbench._tracking.payloads import experiment_name
from qbench.config import is_launcher_override, parse_overrides, single_values
from qbench.errors import UserError, require_count, require_known

# Overrides that leave the experiment the paper's.
HARMLESS = (
    "backend",
    "dataset.experiment",
    "trainer.device",
    "trainer.compile",
    "trainer.checkpoint_seconds",
    "evaluation.batch_size",
)
TABLE_DECIDES = {
    "model": "models=[...]",
    "seed": "seeds=N",
    "output_dir": "QBENCH_HOME",
    "sweep_metric": "its `metrics`",
}


@dataclass
class Request:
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

    @classmethod
    def parse(cls, table: TableSpec, arguments: Sequence[str]) -> "Request":
        lines = single_values(arguments)
        request, own = cls(table, [line for line in lines if not is_launcher_override(line)]), dict[str, Any]()
        for line, override in zip(lines, parse_overrides(lines), strict=True):
            key = override.key_or_group
            if key in TABLE_DECIDES:
                raise UserError(f"A table sets {key} itself. Use {TABLE_DECIDES[key]}, or `qbench run`.")
            if key in ("protocol", "budget", "seeds", "models", "settings"):
                own[key] = override.value()
            elif is_launcher_override(line):
                require_honoured(line)
                request.launcher_overrides.append(line)
            else:
                request.overrides.append(line)
        request.protocol, request.seeds = str(own.get("protocol", "paper")), own.get("seeds")
        request.budget_name = own.get("budget", table.default_budget.get(request.protocol, "full"))
        require_known("budget", request.budget_name, ["full", *table.budgets])
        if request.seeds is not None:
            require_count("seeds", request.seeds)
        request.models = _names("model of this table", own.get("models"), [row.name for row in table.rows])
        readings = [reading.place("") for reading in table.readings]
        named = _names("setting", own.get("settings"), [*(setting.name for setting in table.settings), *readings]) or []
        request.readings = [name for name in named if name in readings] or None
        request.settings = [name for name in named if name not in readings] or None
        return request

    @property
    def budget(self) -> Budget | None:
        return self.table.budgets.get(self.budget_name)

    @property
    def folder_name(self) -> str:
        return self.table.name if self.protocol == "paper" else f"{self.table.name}-{self.protocol}"

    @property
    def experiment(self) -> str:
        """In MLflow."""
        named = [line for line in self.overrides if line.lstrip("+").startswith("dataset.experiment=")]
        return str(parse_overrides(named)[-1].value()) if named else experiment_name(self.table.name)

    @property
    def command(self) -> str:
        return shlex.join(["qbench", "reproduce", self.table.name, *self.arguments])

    @property
    def changes(self) -> list[str]:
        """The user's overrides that make this another experiment than the table's."""
        return [line for line in self.overrides if not line.lstrip("+~").startswith(HARMLESS)]

    @property
    def narrowing(self) -> list[str]:
        """The user's choice of seeds, models and settings."""
        return [line for line in self.arguments if line.startswith(("seeds=", "models=", "settings="))]

    @property
    def is_comparable(self) -> bool:
        return self.table.comparable and self.protocol == "paper" and not self.budget and not self.changes

    @property
    def rows(self) -> list[Row]:
        return [row for row in self.table.rows if row.only_protocol in (None, self.protocol)]

    @property
    def chosen_readings(self) -> list[Interpretation | None]:
        """`settings=` picks among them too. A table without readings has the one None."""
        return [one for one in self.table.readings if not self.readings or one.place("") in self.readings] or [None]

    def wants(self, row: Row, setting: Setting) -> bool:
        """A quoted row runs only when `models=` names it."""
        settings = self.settings or (self.budget and self.budget.settings)
        chosen = row.name in self.models if self.models else not (row.quoted or row.on_request)
        return chosen and row.is_in(setting.name) and (not settings or setting.name in settings)

    def n_seeds(self, setting: Setting, row: Row | None = None) -> int:
        usual = setting.seeds or self.table.seeds
        if row and row.seeds_in is not None and setting.name not in row.seeds_in:
            usual = 1
        return self.seeds or min(usual, (self.budget and self.budget.seeds) or usual, (row and row.seeds) or usual)

    def run_overrides(self, row: Row, setting: Setting, reading: Interpretation | None = None) -> list[str]:
        return [
            f"model={row.model or row.name}",
            f"protocol={self.protocol}",
            *self.table.overrides,
            *setting.overrides,
            *(reading.overrides if reading else []),
            *row.overrides,
            *(self.table.fair_overrides if self.protocol == "fair" else []),
            *(self.budget.overrides if self.budget and self.budget_name not in row.exempt_from else []),
            *self.overrides,
        ]


def _names(kind: str, value: Any, known: list[str]) -> list[str] | None:
    if value is None:
        return None
    names = [str(name) for name in (value if isinstance(value, list) else [value])]
    # `settings=[96]` is short for `horizon=96`.
    full = [next((entry for entry in known if entry.partition("=")[2] == name), name) for name in names]
    for name in full:
        require_known(kind, name, known)
    return full
