"""The schema of a table's YAML file, and loading and checking one. docs/extending.md describes each key.

These dataclasses are also stored in a table's evidence, so their fields keep their names.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qbench._tables.label_maths import plain_label
from qbench.config import option_files, plain_errors
from qbench.config.composing import load
from qbench.config.rules import check_keys, count, key, number, one_of, optional
from qbench.errors import MOST_RUNS, UserError, require_known, require_number
from qbench.scoring._metric import Metric
from qbench.scoring._metric_entries import MetricEntry, metric_named, read_metrics
from qbench.system.lookup import locate

# The rules that a claim can be judged by. `_judging/claims.py` applies them.
LOWER_ERROR = "lower_error"
LOWER_ACROSS_SETTINGS = "lower_across_settings"
LOWER_EVERYWHERE = "lower_everywhere"
NO_WORSE = "no_worse"
RULES = (LOWER_ERROR, LOWER_ACROSS_SETTINGS, LOWER_EVERYWHERE, NO_WORSE)

# The kinds of row.
CLASSICAL = "classical"
QUANTUM = "quantum"
NAIVE = "naive"
KINDS = (CLASSICAL, QUANTUM, NAIVE)


@dataclass
class Row:
    """One model of a table, with the overrides that it is run with.

    `overrides` follow `model=<model or name>`. `versus` is the row that this one is tested against.
    `settings` are the only ones that it has cells in, and `seeds` is the most that it runs unless the user sets them.
    With `seeds_in`, it runs one seed in every other setting. `kind` is one of `KINDS`.
    """

    name: str
    label: str | None = None
    model: str | None = None
    overrides: list[str] = field(default_factory=list)
    versus: str | None = None
    quoted: bool = False  # its figures are the paper's, unless `models=` names it
    only_protocol: str | None = None
    settings: list[str] | None = None
    seeds: int | None = key(optional(count(1, MOST_RUNS)), None, called="seeds of the row {name}")
    kind: str = key(one_of(*KINDS), CLASSICAL, called="kind for the row {name}:")
    closed_form: bool = False  # it must match its published figures to the digits printed
    on_request: bool = False  # it runs only when `models=` names it
    seeds_in: list[str] | None = None
    exempt_from: list[str] = field(default_factory=list)  # budgets

    def is_in(self, setting: str) -> bool:
        """Return whether this row has cells in the setting of that name."""
        return self.settings is None or setting in self.settings


@dataclass
class Setting:
    """One condition that every row is run under, such as a horizon or a station."""

    name: str = ""
    overrides: list[str] = field(default_factory=list)
    label: str | None = None
    group: str | None = None
    # 0, like null, takes the table's number.
    seeds: int | None = key(optional(count(0, MOST_RUNS)), None, called="seeds of the setting {name}")
    metrics: list[str] | None = None


def setting_in_words(setting: str, labels: dict[str, str]) -> str:
    """Return what to call a setting in print, given the label of each setting that has one.

    That is its label, unless another setting shares it or it is a bare number: `96` says less than `horizon 96`.
    """
    label = labels.get(setting, setting)
    is_own = not label.isdigit() and list(labels.values()).count(label) == 1
    if is_own:
        return plain_label(label)
    return setting.replace("=", " ").replace(",", ", ")


@dataclass
class Interpretation:
    """One way to read a paper, listed under the YAML key `readings`.

    Every row and setting is run under it, with `overrides` added.
    """

    name: str
    label: str | None = None
    overrides: list[str] = field(default_factory=list)

    def place(self, setting: str) -> str:
        """Return what one of the table's settings is called under this interpretation."""
        if setting:
            return f"reading={self.name},{setting}"
        return f"reading={self.name}"


@dataclass
class Budget:
    """A cheaper way to run the table. `note` is printed in every output, and the verdicts become `not comparable`."""

    note: str
    overrides: list[str] = field(default_factory=list)
    # 0, like null, takes the table's number.
    seeds: int | None = key(optional(count(0, MOST_RUNS)), None, called="seeds of the budget {name}")
    settings: list[str] | None = None


@dataclass
class Claim:
    """A paper's claim that `model` has lower errors, or better `metrics`, than each row in `against`.

    It is judged in `settings` (by default all), by one of `RULES`. Under `no_worse`, the model's RMSE may be higher
    by the share `margin`.
    """

    text: str
    model: str
    against: list[str]
    rule: str = key(one_of(*RULES), LOWER_ERROR)
    metrics: list[str] = field(default_factory=lambda: ["rmse"])
    settings: list[str] | None = None
    margin: float = key(number(), 0.1, called="the margin of the claim {text!r}")


@dataclass
class Hardware:
    """A study of how one row's error grows with few shots and with depolarising noise."""

    model: str
    setting: str = ""
    shots: list[int] = field(default_factory=lambda: [100, 1000, 10_000, 100_000])
    depolarising: list[float] = field(default_factory=lambda: [1e-4, 1e-3, 1e-2, 3e-2])
    windows: int = 500
    repeats: int = 5

    def options(self) -> dict[str, Any]:
        """Return the study's keyword arguments for `qbench.hardware.cache.cached_study`."""
        return {name: getattr(self, name) for name in ("shots", "depolarising", "windows", "repeats")}

    @classmethod
    def options_with(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Return the default options, with those that are `given` in their place. One value will do for a list."""
        options = cls("").options()
        for name, value in given.items():
            require_known("option", name, options)
            if isinstance(options[name], list):
                value = list(value) if isinstance(value, list | tuple) else [value]
            options[name] = value
        return options


@dataclass
class TableSpec:
    """A whole table: what to run, what its paper printed and claimed, and how to show the results."""

    title: str
    rows: list[Row]
    name: str = ""
    paper: str = ""
    metrics: list[str] = field(default_factory=lambda: ["rmse", "mae"])
    overrides: list[str] = field(default_factory=list)
    settings: list[Setting] = field(default_factory=lambda: [Setting()])
    settings_from: str | None = None
    seeds: int = key(count(1, MOST_RUNS), 1)
    tolerance: float = 0.1
    published: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)  # setting, row, metric
    published_ranges: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)  # the same, to [least, most]
    unjudged: list[str] = field(default_factory=list)  # shown beside their published figures, with no verdict
    comparable: bool = True
    judged_by: dict[str, str] = field(default_factory=dict)
    versus: str | None = None
    skill_over: str = "persistence"  # the row that skill is measured against, if the table has it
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
    # What the paper prints as columns.
    across: str = key(one_of("metrics", "models"), "metrics", called="value of across")
    # The metrics that are given as more than a name, wherever in the table. The lists of metrics keep only the names.
    declared_metrics: dict[str, MetricEntry] = field(default_factory=dict)
    about: str = ""  # what its paper did, in a sentence or two for the report

    def metric(self, name: str) -> Metric:
        """Return the metric of that name, with its label and direction. A user's function is not imported."""
        return metric_named(name, self.declared_metrics)

    def metrics_in_use(self, setting: Setting | None = None) -> list[str]:
        """Return the name of every metric that the table shows, judges a claim by, or draws, in a setting or in any."""
        names = [] if setting and setting.metrics and not self.summarise_groups else list(self.metrics)
        for own in [setting] if setting else self.settings:
            names += own.metrics or []
        names += self.unjudged
        for claim in self.claims:
            if setting is None or not claim.settings or setting.name in claim.settings:
                names += claim.metrics
        for options in self.figures.values():
            # A user's own figure may mean something else by these arguments.
            if str(options.get("draw")).startswith("qbench."):
                names += [options[argument] for argument in ("metric", "x", "y") if argument in options]
                names += options.get("metrics", [])
        return list(dict.fromkeys(map(str, names)))

    def set_metrics(self, given: Any) -> None:
        """Make the table's metrics those in a list of names, YAML entries and `Metric` objects."""
        self.metrics = read_metrics(given, self.declared_metrics)

    def row(self, name: str) -> Row:
        """Return the row of that name, which must exist."""
        return next(row for row in self.rows if row.name == name)

    def label(self, row: str) -> str:
        """Return what to call a row in print: its label, or else its name, with any maths in plain Unicode."""
        return plain_label(next((entry.label or row for entry in self.rows if entry.name == row), row))

    def labels_with_maths(self) -> dict[str, str]:
        """Return the title and the labels that have maths, as they were written, by their plain text."""
        labelled: list[Row | Setting | Interpretation] = [*self.rows, *self.settings, *self.readings]
        written = [self.title, *(entry.label or entry.name for entry in labelled)]
        written += [entry.label for entry in self.declared_metrics.values()]
        return {plain_label(label): label for label in written if plain_label(label) != label}

    def published_figures(self, setting: str, row: str) -> dict[str, Any]:
        """Return what the paper printed for a row in a setting, by metric. It is empty if nothing was printed."""
        return self.published.get(setting, {}).get(row, {})


def load_table(name: str, config_dirs: Sequence[Path] = ()) -> TableSpec:
    """Read and check the table of that name, from qbench's own configs or from `table/` in one of `config_dirs`."""
    from omegaconf import OmegaConf

    known = option_files("table", config_dirs)
    if name not in known:
        raise UserError(
            f"Unknown table {name!r}. Known: {', '.join(known)}.\n"
            "For a table in a folder of its own, such as one of the examples, name that folder with --config-dir."
        )
    try:
        with plain_errors():
            composed = load(f"table/{name}", [], config_dirs)
            given: Any = OmegaConf.to_container(composed.table, resolve=True)
            written = {key: value for key, value in given.items() if value is not None}  # null drops an inherited key
            declared = _take_declared_metrics(written)
            table: Any = OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(TableSpec), _escaped(written)))
        table.name = name
        table.declared_metrics |= declared
        if table.settings_from:
            table.settings, notes = locate(table.settings_from)()
            table.notes = [*notes, *table.notes]
        if table.readings:  # it may take another table's claims, and only some of its settings
            own = {setting.name for setting in table.settings}
            table.claims = [claim for claim in table.claims if not claim.settings or own & set(claim.settings)]
        check_table(table)
        if config_dirs:  # the shipped tables' figures are tested, and importing them takes half a second
            for figure in table.figures.values():
                locate(figure["draw"])
    except UserError as error:
        raise type(error)(f"In table {name}: {error}") from error
    return table


def _take_declared_metrics(written: dict[str, Any]) -> dict[str, MetricEntry]:
    """Replace each entry in the lists of metrics of a table's YAML by its name, and return the entries."""
    lists = [(written, "metrics"), (written, "unjudged")]
    for group in ("settings", "claims"):
        if isinstance(written.get(group), list):
            lists += [(part, "metrics") for part in written[group] if isinstance(part, dict)]
    declared: dict[str, MetricEntry] = {}
    for part, name in lists:
        if part.get(name) is not None:
            part[name] = read_metrics(part[name], declared)
    return declared


def _escaped(value: Any) -> Any:
    """Escape every `${` in nested text, so that what OmegaConf resolved once is not resolved again."""
    if isinstance(value, dict):
        return {key: _escaped(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def check_table(table: TableSpec) -> None:
    """Raise `UserError` for the first mistake in a table that its types alone do not show.

    Each key is checked by the rule that its field declares. The other checks are of how the keys fit together.
    """
    _check_names(table)
    for part in (table, *table.rows, *table.settings, *table.claims):
        check_keys(part)
    for name, cheaper in table.budgets.items():
        check_keys(cheaper, name=name)
    for name in _rows_referred_to(table):
        require_known("row", name, [row.name for row in table.rows])
    _check_published(table)
    _check_unjudged(table)
    for entry in table.declared_metrics.values():
        entry.metric()
    for row in table.rows:
        for budget in row.exempt_from:
            require_known(f"budget for the row {row.name}:", budget, table.budgets)
    for claim in table.claims:
        _check_claim(claim)
    settings = [setting.name for setting in table.settings]
    for name in _settings_referred_to(table):
        require_known("setting", name, settings)
    for name, figure in table.figures.items():
        if "draw" not in figure or not name.replace("-", "_").isidentifier():
            raise UserError(f"figure {name!r} needs a plain name, and a `draw` key naming its function.")


def _check_names(table: TableSpec) -> None:
    if not table.rows or not table.metrics or _share_a_name(table.rows) or _share_a_name(table.settings):
        raise UserError("it needs a metric and a row, and no two rows or settings may share a name.")
    if _share_a_name(table.readings):
        raise UserError("no two readings may share a name.")


def _share_a_name(entries: Sequence[Row | Setting | Interpretation]) -> bool:
    return len({entry.name for entry in entries}) < len(entries)


def _rows_referred_to(table: TableSpec) -> list[str]:
    names = [table.versus]
    names += [row.versus for row in table.rows]
    names += [study.model for study in table.hardware]
    for claim in table.claims:
        names += [claim.model, *claim.against]
    for by_row in table.published.values():
        names += by_row.keys()
    return [name for name in names if name]


def _settings_referred_to(table: TableSpec) -> list[str]:
    names: list[str] = []
    for claim in table.claims:
        names += claim.settings or []
    for row in table.rows:
        names += row.settings or []
        names += row.seeds_in or []
    names += [study.setting for study in table.hardware]
    if not table.summarise_groups:  # otherwise figures may be published for a group of settings
        names += table.published.keys()
    return names


def _check_published(table: TableSpec) -> None:
    for by_row in table.published.values():
        for figures in by_row.values():
            for metric, value in figures.items():
                require_number(f"the published {metric}", value, low=-math.inf)
    for setting, by_row in table.published_ranges.items():
        for row, ranges in by_row.items():
            for metric, ends in ranges.items():
                what = f"the published range of {metric} for {row} {setting}".strip()
                figure = table.published_figures(setting, row).get(metric)
                if figure is None or not isinstance(ends, list) or len(ends) != 2:
                    raise UserError(f"{what} must be [least, most], and needs a figure under `published`.")
                require_number(f"the start of {what}", ends[0], low=-math.inf, high=figure)
                require_number(f"the end of {what}", ends[1], low=figure)


def _check_unjudged(table: TableSpec) -> None:
    judged = set(table.metrics)
    for setting in table.settings:
        judged.update(setting.metrics or [])
    both = judged.intersection(table.unjudged)
    if both:
        raise UserError(f"{min(both)} is under both `metrics` and `unjudged`. Keep it in one.")


def _check_claim(claim: Claim) -> None:
    if not (claim.metrics and claim.against):
        raise UserError(f"the claim {claim.text!r} needs a metric and a row to be against.")
    if claim.rule in (LOWER_ERROR, NO_WORSE):  # their tests are of squared errors
        for metric in claim.metrics:
            if metric not in ("mse", "rmse"):
                raise UserError(
                    f"Unknown metric for the rule {claim.rule} {metric!r}. Known: mse, rmse. "
                    f"The rules {LOWER_EVERYWHERE} and {LOWER_ACROSS_SETTINGS} take any metric, in its own direction."
                )
