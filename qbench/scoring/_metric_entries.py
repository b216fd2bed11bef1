"""Reads a list of metrics, given as names, YAML entries or objects, and keeps their declarations as plain data."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from qbench.errors import UserError
from qbench.scoring._built_in_metrics import BUILT_IN, RESERVED_NAMES, built_in, pinball
from qbench.scoring._metric import MeanOfTerms, Metric


@dataclass
class MetricEntry:
    """The declaration of a metric, with the keys that a table's YAML gives it. A table's evidence stores it.

    `function` is a dotted path. An entry with a `quantile` is the pinball loss. One with neither is a model's
    diagnostic, or else one of qbench's own metrics under another label.
    """

    name: str
    function: str | None = None
    higher_is_better: bool | None = None
    label: str = ""
    quantile: float | None = None

    def __post_init__(self) -> None:
        # A function that was given from Python. It is no field, since it cannot be stored.
        self.function_object: Any = None

    @classmethod
    def of(cls, metric: Metric) -> "MetricEntry":
        """Describe a metric, so that `metric()` gives it back."""
        quantile = metric.quantile if isinstance(metric, MeanOfTerms) else None
        entry = cls(metric.name, None, metric.higher_is_better, metric.label, quantile)
        if callable(metric.function):
            named = metric.function if hasattr(metric.function, "__qualname__") else type(metric.function)
            entry.function = f"{getattr(named, '__module__', '')}.{named.__qualname__}"
            entry.function_object = metric.function
        else:
            entry.function = metric.function
        return entry

    def metric(self) -> Metric:
        """Return the metric that is declared, or raise `UserError`. Its function is not imported."""
        function = self.function if self.function_object is None else self.function_object
        declared = Metric(function, self.name, self.higher_is_better, self.label)
        if function is not None and self.quantile is not None:
            raise UserError(f"The metric {self.name} has both a function and a quantile, which is for pinball loss.")
        if self.name in RESERVED_NAMES and (function is not None or self.quantile is not None):
            raise UserError(f"qbench has its own metric called {self.name}. Give yours another name.")
        if function is not None:
            return declared
        own = BUILT_IN.get(self.name) if self.quantile is None else pinball(self._checked_quantile())
        if own is None:
            return declared
        if self.higher_is_better in (None, own.higher_is_better) and (own.has_a_best or not declared.has_direction):
            return self._labelled(own)
        if own.has_a_best:
            raise UserError(f"{self.name} is one of qbench's own metrics, and its direction cannot be changed.")
        return replace(declared, label=self.label or own.label)

    def _labelled(self, metric: Metric) -> Metric:
        return replace(metric, name=self.name, label=self.label or metric.label)

    def _checked_quantile(self) -> float:
        if not (isinstance(self.quantile, float) and 0 < self.quantile < 1):
            raise UserError(f"The quantile of the metric {self.name} must lie between 0 and 1, not {self.quantile!r}.")
        return self.quantile


def metric_named(name: str, declared: Mapping[str, MetricEntry]) -> Metric:
    """Look a metric up among those declared, and then among qbench's own. Any other is an undeclared diagnostic."""
    if name in declared:
        return declared[name].metric()
    return built_in(name) or Metric(name=name)


def read_metrics(given: Any, declared: dict[str, MetricEntry]) -> list[str]:
    """Return the names in a list of metrics, and add to `declared` each that is given as more than a name.

    An element is a name, a dict with the keys of `MetricEntry`, a `Metric`, or a function. One may stand for the list.
    """
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [given]
    names = []
    for element in given:
        if isinstance(element, str):
            names.append(metric_named(element, {}).name)
            continue
        entry = _entry(element)
        metric = entry.metric()
        earlier = declared.setdefault(metric.name, entry)
        if earlier != entry or earlier.function_object != entry.function_object:
            raise UserError(f"Two different metrics are called {metric.name}. Give each its own name.")
        names.append(metric.name)
    return list(dict.fromkeys(names))


def unknown_metric(name: str, known: Iterable[str]) -> str:
    """Return the message for a name that is none of qbench's metrics and not among `known`, with the nearest one."""
    names = list(dict.fromkeys([*BUILT_IN, *known]))
    if nearest := nearest_name(name, names, least_likeness=0.6):
        return f"Unknown metric {name!r}. Did you mean {nearest}?"
    return f"Unknown metric {name!r}. Known: {', '.join(names)}."


def nearest_name(name: str, known: Iterable[str], least_likeness: float) -> str | None:
    """Return the known name that `name` is most like, if their likeness, from 0 to 1, is at least the one given."""
    by_lower_case = {other.lower(): other for other in known}
    # The same letters in another order are the commonest slip, and difflib rates that low in a short name.
    nearest = [other for other in by_lower_case if sorted(other) == sorted(name.lower())]
    nearest += difflib.get_close_matches(name.lower(), by_lower_case, 1, least_likeness)
    return by_lower_case[nearest[0]] if nearest else None


def _entry(element: Any) -> MetricEntry:
    if isinstance(element, Metric):
        return MetricEntry.of(element)
    if callable(element):
        return MetricEntry.of(Metric(element))
    if not isinstance(element, Mapping):
        raise UserError(f"A metric is a name, a qbench.Metric or an entry with a `name`, not {element!r}.")
    keys = [field.name for field in fields(MetricEntry)]
    for key in element:
        if key not in keys:
            raise UserError(f"A metric's entry has the unknown key {key!r}. Known: {', '.join(keys)}.")
    if not element.get("name"):
        raise UserError(f"The metric {dict(element)} needs a `name`.")
    if callable(element.get("function")):
        described = MetricEntry.of(Metric(**{key: value for key, value in element.items() if key != "quantile"}))
        described.quantile = element.get("quantile")
        return described
    return MetricEntry(**element)
