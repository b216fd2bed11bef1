"""Holds the finished runs of a table, by row and setting. Judging and figures read a table's runs only from here."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qbench._fitting.recipes import FromEstimator, LiveTarget
from qbench._fitting.search_space import search_space
from qbench._runs.argument_cache import remembered_arguments
from qbench._runs.folder import Record
from qbench._runs.key import effective_config
from qbench._tables.label_maths import plain_label
from qbench._tables.plan import Place, Plan
from qbench._tables.request import Request
from qbench._tables.spec import TableSpec
from qbench.config.schema import RunConfig
from qbench.scoring._metric import Metric, RecordedMetric

KEPT_BITS = 24
# The rules of judging. A table's evidence records their version, and is verified by those same rules.
# Version 2 calibrates the Diebold-Mariano test, adds the Model Confidence Set, says when a quantum row's opponents
# were not tuned, and lets no loss under a budget's cap refute a claim.
FIRST_RULES = 1
RULES_VERSION = 2


@dataclass
class Results:
    """The finished runs of a table. A failed seed is simply absent.

    `seeded` are the places where the seed matters. `lacking_library` are those that were left out because their
    model's library is missing. `tunable` are those whose model has settings to tune, whether or not they were.
    `networks` are those that the gradient trainer fitted.
    """

    request: Request
    runs: dict[Place, list[Record]]
    seeded: set[Place] = field(default_factory=set)
    lacking_library: set[Place] = field(default_factory=set)
    tunable: set[Place] = field(default_factory=set)
    networks: set[Place] = field(default_factory=set)
    rules_version: int = RULES_VERSION

    @classmethod
    def of(cls, request: Request, plan: Plan) -> "Results":
        """Collect the results of a plan that has been carried out."""
        results = cls(request, {}, lacking_library=plan.lacking_library)
        for place, jobs in plan.jobs.items():
            records = [record for job in jobs if (record := plan.record(job))]
            if records:
                results.runs[place] = records
            results.describe(place, effective_config(jobs[0].config), has_settings_to_tune(jobs[0].config))
        return results

    def describe(self, place: Place, effective: dict[str, Any], is_tunable: bool) -> None:
        """Note what kind of model a place has, from its effective config."""
        if "seed" in effective:
            self.seeded.add(place)
        if "trainer" in effective:
            self.networks.add(place)
        if is_tunable:
            self.tunable.add(place)

    @property
    def has_earlier_rules(self) -> bool:
        """Whether these runs are to be judged as they were before the Diebold-Mariano test was calibrated."""
        return self.rules_version == FIRST_RULES

    @property
    def table(self) -> TableSpec:
        """The table's config."""
        return self.request.table

    def values(self, row: str, setting: str, metric: str) -> list[float]:
        """Return a metric's value for each seed that has it.

        A metric that is computed on request has none unless every seed has one, since it may fail on just the worst.
        """
        records = self.runs.get((row, setting), [])
        values = [record.values[metric] for record in records if metric in record.values]
        if 0 < len(values) < len(records) and self.table.metric(metric).is_on_request:
            return []
        return values

    def metric(self, name: str) -> Metric:
        """Return the metric of that name, with its direction and its label as plain text."""
        metric = self.table.metric(name)
        if isinstance(metric, RecordedMetric) and metric.channel:
            # A model's diagnostic may have a name such as mae_gain, and is then no MAE of a channel.
            for records in self.runs.values():
                if name in records[0].result.get("diagnostics", ()):
                    return Metric(name=name)
        return replace(metric, label=plain_label(metric.label))

    def typical(self, row: str, setting: str) -> Record | None:
        """Return the seed with the median test error, for figures that show one run."""
        ordered = sorted(self.runs.get((row, setting), []), key=lambda record: record.values["mse"])
        return ordered[len(ordered) // 2] if ordered else None


def has_settings_to_tune(config: RunConfig) -> bool:
    """Return whether tuning could change a run: it has a `search` space, or is a regressor with fixed settings."""
    if search_space(config, remembered_arguments):
        return True
    target = config.model.target
    is_object = isinstance(target, LiveTarget) and isinstance(target.recipe, FromEstimator)
    is_regressor = is_object or target.startswith("sklearn.")
    # By scikit-learn's convention, a class such as RidgeCV or GridSearchCV tunes itself.
    return is_regressor and not target.endswith(("CV", ".LinearRegression", ".DummyRegressor"))


def as_recorded(losses: np.ndarray) -> np.ndarray:
    """Round losses to the seven digits that evidence keeps. Tests read no more, so they come out the same from it."""
    fractions, exponents = np.frexp(losses)
    return np.ldexp(np.round(fractions * 2**KEPT_BITS), exponents - KEPT_BITS)
