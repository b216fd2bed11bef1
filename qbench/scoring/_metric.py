"""What a metric is: a function of actual values and forecasts, with a name and a direction."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from qbench.errors import UserError


@dataclass(frozen=True)
class Metric:
    """A way to score forecasts, for `Forecaster.score` and for tables.

    Args:
        function: Called as `function(actual, forecast)`, and returns one number. Both arrays are
            `[window, horizon, target]`, in original units, and hold every test window in time order. With many series
            it is called for each, and the metric is the mean. It may be given as a dotted path. Without a function,
            the metric is the model's own diagnostic of that name.
        name: What tables and results call it. By default it is the function's name.
        higher_is_better: Its direction. While this is None, the metric is shown, and nothing is ranked or judged by it.
        label: What to print in place of its name.

    Example:
        def within_one(actual, forecast):
            return (abs(forecast - actual) < 1).mean()

        hits = qbench.Metric(within_one, name="hits", higher_is_better=True)
        model.score(data, metrics=["rmse", hits])
    """

    function: Callable[[np.ndarray, np.ndarray], Any] | str | None = None
    name: str = ""
    higher_is_better: bool | None = None
    label: str = ""

    def __post_init__(self) -> None:
        if not (self.function is None or isinstance(self.function, str) or callable(self.function)):
            raise UserError(f"A metric needs a function of (actual, forecast), not {self.function!r}.")
        if self.name == "":
            object.__setattr__(self, "name", _name_of(self.function))
        if not (isinstance(self.name, str) and self.name.strip() and self.name.isprintable()):
            raise UserError(f"A metric's name must be one line of text, not {self.name!r}.")
        if not (self.higher_is_better is None or isinstance(self.higher_is_better, bool)):
            raise UserError(
                f"higher_is_better of the metric {self.name} must be true or false, not {self.higher_is_better!r}."
            )
        if not isinstance(self.label, str):
            raise UserError(f"The label of the metric {self.name} must be text, not {self.label!r}.")
        if not self.label:
            object.__setattr__(self, "label", self.name.replace("_", " "))

    @property
    def has_direction(self) -> bool:
        """Whether it is known which of two values is the better one."""
        return self.higher_is_better is not None

    @property
    def has_a_best(self) -> bool:
        """Whether a table marks the row with its best value."""
        return self.has_direction

    @property
    def is_on_request(self) -> bool:
        """Whether it is computed only when it is asked for. Other metrics are read from what a run records."""
        return self.function is not None

    def as_loss(self, value: float) -> float:
        """Return a value of this metric on a scale where lower is better. The metric must have a direction."""
        if not self.has_direction:
            raise UserError(f"Nothing can be ranked by {self.name} until its higher_is_better is declared.")
        return -value if self.higher_is_better else value


@dataclass(frozen=True)
class RecordedMetric(Metric):
    """One of qbench's own metrics that a run records as it is scored, or a size, a time or a diagnostic.

    Attributes:
        scores_forecasts: False for a size, a time or a diagnostic.
        best_at_zero: Whether it is a bias, of which only the size counts.
        channel: The one target that it is of, as `rmse_x` is of x. `pooled` then names the metric of all targets.
    """

    _: KW_ONLY
    scores_forecasts: bool = True
    best_at_zero: bool = False
    channel: str = ""
    pooled: str = ""

    @property
    def has_a_best(self) -> bool:
        """Whether it scores forecasts. The smallest or quickest model is not marked as the best."""
        return self.scores_forecasts

    def as_loss(self, value: float) -> float:
        """Return a value on a scale where lower is better, which for a bias is its size."""
        return abs(value) if self.best_at_zero else super().as_loss(value)


@dataclass(frozen=True)
class MeanOfTerms(Metric):
    """One of qbench's own metrics that is a mean over the values forecast, so it is summed a batch at a time.

    Attributes:
        terms: Called as `terms(actual, forecast, last)`, and returns a term for each value. `last` is
            `[window, 1, target]`, the targets at each origin.
        needs: What must hold of the values for every term to be defined.
        quantile: The quantile of a pinball loss.
    """

    _: KW_ONLY
    terms: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    needs: str = "every value to be finite"
    quantile: float | None = None

    @property
    def is_on_request(self) -> bool:
        """True, since no run records it."""
        return True


def _name_of(function: Any) -> str:
    name = function.rpartition(".")[2] if isinstance(function, str) else getattr(function, "__name__", "")
    if not name.isidentifier():
        raise UserError('This metric needs a name, as in qbench.Metric(function, name="hits", higher_is_better=True).')
    return name
