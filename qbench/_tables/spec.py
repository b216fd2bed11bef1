"""A table's config. docs/extending.md describes each key."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qbench.config import config_loader, option_files, plain_errors
from qbench.errors import UserError, require_count, require_known, require_number
from qbench.system.lookup import locate

RULES = ("lower_error", "lower_across_settings", "lower_everywhere", "no_worse")
KINDS = CLASSICAL, QUANTUM, NAIVE = "classical", "quantum", "naive"


@dataclass
class Row:
    """`overrides` follow `model=<model or name>`. `versus` is the row that this one is tested against.

    `settings` are the only ones that it has cells in, and `seeds` is the most that it runs unless the user sets them.
    With `seeds_in`, it runs one seed in every other setting. `kind` is one of `KINDS`.
    """

    name: str
    label: str | None = None
    model: str | None = None
    overrides: list[str] = field(default_factory=list)
    versus: str | None = None
    quoted: bool = False
    only_protocol: str | None = None
    settings: list[str] | None = None
    seeds: int | None = None
    kind: str = CLASSICAL
    closed_form: bool = False  # it must match its published figures to the digits printed
    on_request: bool = False  # it runs only when `models=` names it
    seeds_in: list[str] | None = None
    exempt_from: list[str] = field(default_factory=list)  # budgets

    def is_in(self, setting: str) -> bool:
        return self.settings is None or setting in self.settings


@dataclass
class Setting:
    name: str = ""
    overrides: list[str] = field(default_factory=list)
    label: str | None = None
    group: str | None = None
    seeds: int | None = None
    metrics: list[str] | None = None


def setting_in_words(setting: str, labels: dict[str, str]) -> str:
    """Its name, unless its label is a name of its own among `labels`: `96` says less than `horizon=96`."""
    label = labels.get(setting, setting)
    is_own = not label.isdigit() and list(labels.values()).count(label) == 1
    return label if is_own else setting.replace("=", " ").replace(",", ", ")


@dataclass
class Interpretation:
    """One way to read a paper. Every row and setting is run under it, with `overrides` added."""

    name: str
    label: str | None = None
    overrides: list[str] = field(default_factory=list)

    def place(self, setting: str) -> str:
        """What one of the table's settings is called under this reading."""
        return f"reading={self.name}" + (setting and f",{setting}")


@dataclass
class Budget:
    """A cheaper way to run the table. `note` is printed in every output, and the verdicts become `not comparable`."""

    note: str
    overrides: list[str] = field(default_factory=list)
    seeds: int | None = None
    settings: list[str] | None = None


@dataclass
class Claim:
    """That `model` has lower errors than each of `against`, in `settings` (by default all), by one of `RULES`.

    Under `no_worse`, its RMSE may be higher by the share `margin`.
    """

    text: str
    model: str
    against: list[str]
    rule: str = "lower_error"
    metrics: list[str] = field(default_factory=lambda: ["rmse"])
    settings: list[str] | None = None
    margin: float = 0.1


@dataclass
class Hardware:
    model: str
    setting: str = ""
    shots: list[int] = field(default_factory=lambda: [100, 1000, 10_000, 100_000])
    depolarising: list[float] = field(default_factory=lambda: [1e-4, 1e-3, 1e-2, 3e-2])
    windows: int = 500
    repeats: int = 5

    def options(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("shots", "depolarising", "windows", "repeats")}


@dataclass
class TableSpec:
    title: str
    rows: list[Row]
    name: str = ""
    paper: str = ""
    metrics: list[str] = field(default_factory=lambda: ["rmse", "mae"])
    overrides: list[str] = field(default_factory=list)
    settings: list[Setting] = field(default_factory=lambda: [Setting()])
    settings_from: str | None = None
    seeds: int = 1
    tolerance: float = 0.1
    published: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)  # setting, row, metric
    published_ranges: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)  # the same, to [least, most]
    unjudged: list[str] = field(default_factory=list)  # shown beside their published figures, with no verdict
    comparable: bool = True
    judged_by: dict[str, str] = field(default_factory=dict)
    versus: str | None = None
    ranked: bool = False
    summarise_groups: bool = False
    estimate_time: bool = False
    budgets: dict[str, Budget] = field(default_factory=dict)
    default_budget: dict[str, str] = field(default_factory=dict)  # by protocol
    fair_overrides: list[str] = field(default_factory=list)
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)
    claims: list[Claim] = field(default_factory=list)
    hardware: list[Hardware] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    readings: list[Interpretation] = field(default_factory=list)
    inferred: str = ""  # the settings that were picked for their closeness to the published figures
    decimals: dict[str, int] = field(default_factory=dict)  # printed for a metric, since 0.300 reads as 0.3
    across: str = "metrics"  # or models: what the paper prints as columns

    def row(self, name: str) -> Row:
        return next(row for row in self.rows if row.name == name)

    def label(self, row: str) -> str:
        return next((entry.label or row for entry in self.rows if entry.name == row), row)


def load_table(name: str, config_dirs: Sequence[Path] = ()) -> TableSpec:
    from hydra.types import RunMode
    from omegaconf import OmegaConf

    require_known("table", name, option_files("table", config_dirs))
    try:
        with plain_errors():
            composed = config_loader(config_dirs).load_configuration(f"table/{name}", [], RunMode.RUN, False)
            given: Any = OmegaConf.to_container(composed.table, resolve=True)
            written = {key: value for key, value in given.items() if value is not None}  # null drops an inherited key
            table: Any = OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(TableSpec), _escaped(written)))
        table.name = name
        if table.settings_from:
            table.settings, notes = locate(table.settings_from)()
            table.notes = [*notes, *table.notes]
        if table.readings:  # it may take another table's claims, and only some of its settings
            own = {setting.name for setting in table.settings}
            table.claims = [claim for claim in table.claims if not claim.settings or own & set(claim.settings)]
        check_table(table)
        for figure in table.figures.values():
            if config_dirs:  # the shipped tables' are tested, and importing them takes half a second
                locate(figure["draw"])
    except UserError as error:
        raise type(error)(f"In table {name}: {error}") from error
    return table


def _escaped(value: Any) -> Any:
    """So that text which was resolved once is not resolved again."""
    if isinstance(value, dict):
        return {key: _escaped(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def check_table(table: TableSpec) -> None:
    rows, settings = [row.name for row in table.rows], [setting.name for setting in table.settings]
    if not rows or not table.metrics or len(set(rows)) < len(rows) or len(set(settings)) < len(settings):
        raise UserError("it needs a metric and a row, and no two rows or settings may share a name.")
    if len({reading.name for reading in table.readings}) < len(table.readings):
        raise UserError("no two readings may share a name.")
    require_known("value of across", table.across, ("metrics", "models"))
    named = [table.versus, *(row.versus for row in table.rows), *(entry.model for entry in table.hardware)]
    named += [row for claim in table.claims for row in (claim.model, *claim.against)]
    for row in filter(None, [*named, *(row for by_row in table.published.values() for row in by_row)]):
        require_known("row", row, rows)
    for figures in (figures for by_row in table.published.values() for figures in by_row.values()):
        for metric, value in figures.items():
            require_number(f"the published {metric}", value, low=-math.inf)
    _check_ranges(table)
    if both := set(table.unjudged) & {*table.metrics, *(name for one in table.settings for name in one.metrics or [])}:
        raise UserError(f"{min(both)} is under both `metrics` and `unjudged`. Keep it in one.")
    for entry in table.rows:
        require_known(f"kind for the row {entry.name}:", entry.kind, KINDS)
        for budget in entry.exempt_from:
            require_known(f"budget for the row {entry.name}:", budget, table.budgets)
        if entry.seeds is not None:
            require_count(f"seeds of the row {entry.name}", entry.seeds)
    for claim in table.claims:
        require_known("rule", claim.rule, RULES)
        if not (claim.metrics and claim.against):
            raise UserError(f"the claim {claim.text!r} needs a metric and a row to be against.")
        for metric in claim.metrics if claim.rule in ("lower_error", "no_worse") else ():
            require_known(f"metric for the rule {claim.rule}", metric, ("mse", "rmse"))
        require_number(f"the margin of the claim {claim.text!r}", claim.margin)
    referred = [name for claim in table.claims for name in claim.settings or []]
    referred += [name for row in table.rows for name in [*(row.settings or []), *(row.seeds_in or [])]]
    referred += [entry.setting for entry in table.hardware] + ([] if table.summarise_groups else list(table.published))
    for setting in referred:
        require_known("setting", setting, settings)
    for name, figure in table.figures.items():
        if "draw" not in figure or not name.replace("-", "_").isidentifier():
            raise UserError(f"figure {name!r} needs a plain name, and a `draw` key naming its function.")


def _check_ranges(table: TableSpec) -> None:
    for setting, by_row in table.published_ranges.items():
        for row, ranges in by_row.items():
            for metric, ends in ranges.items():
                what = f"the published range of {metric} for {row} {setting}".strip()
                figure = table.published.get(setting, {}).get(row, {}).get(metric)
                if figure is None or not isinstance(ends, list) or len(ends) != 2:
                    raise UserError(f"{what} must be [least, most], and needs a figure under `published`.")
                require_number(f"the start of {what}", ends[0], low=-math.inf, high=figure)
                require_number(f"the end of {what}", ends[1], low=figure)
