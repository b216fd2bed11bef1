"""Doubts: the reasons not to trust a result, as data. Each is also logged as a warning.

A run stores its doubts, and a table shows them above its figures. Their words hold nothing that depends on the seed,
so that a table can say each once.
"""

import logging
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.out_of_range import doubt_about_new_rows, doubt_about_test_rows
from qbench._fitting.small_errors import doubt_about_errors
from qbench.data.histories import Histories
from qbench.data.series import Series
from qbench.data.task import Task
from qbench.scoring.conformal import HeldOutErrors
from qbench.scoring.metrics import ErrorTotals
from qbench.system.sources import is_shipped

log = logging.getLogger(__name__)

# These compute their series from equations, so one channel may well give another's next value exactly.
NOISE_FREE_LOADERS = ("qbench.data.generators.", "qbench.data.fellner_series.")
LARGEST_MEANINGFUL_MASE = 1e6


class DoubtKind(StrEnum):
    """What a doubt is about. The values are stored in result.json, so none is ever changed."""

    DATA = "data"
    OUT_OF_RANGE = "out of range"
    SMALL_ERROR = "small error"
    MASE_SCALE = "mase scale"
    MODEL = "model"


class Doubt(NamedTuple):
    """One reason not to trust a result, with the warning that states it."""

    kind: DoubtKind
    text: str


def review_scores(
    fits: Sequence[Fitted], tasks: Sequence[Task], totals: ErrorTotals, errors: HeldOutErrors
) -> tuple[Doubt, ...]:
    """Find the doubts about a model's scores on these tasks, warn of each, and return them."""
    fitted, task = fits[-1], tasks[-1]
    dataset = fitted.config.dataset
    doubts = _about_the_data(task.series) + _about_the_model(fitted)
    if text := doubt_about_test_rows(fits, tasks):
        doubts.append(Doubt(DoubtKind.OUT_OF_RANGE, text))
    if not str(dataset.loader).startswith(NOISE_FREE_LOADERS) and (text := doubt_about_errors(fitted, task, errors)):
        doubts.append(Doubt(DoubtKind.SMALL_ERROR, text))
    if totals.metrics().get("mase", 0) > LARGEST_MEANINGFUL_MASE:
        text = (
            "MASE says nothing here: the test errors are over a million times the changes in the training rows. "
            "Those rows may be rounding noise around zero, or a test row may hold a code for missing."
        )
        doubts.append(Doubt(DoubtKind.MASE_SCALE, text))
    for doubt in doubts:
        log.warning("%s", doubt.text)
    # A paper's own dataset is scored as the paper did, with no limits.
    is_users_data = "path" in dataset or not is_shipped(str(dataset.loader))
    if is_users_data and dataset.units == "original":
        bounds = fitted.preparation.bounds
        bounds.suggest_zero(task.series, task.layout.shape.targets, totals.lowest_forecast, "A test forecast")
    return tuple(doubts)


def review_forecast(fitted: Fitted, histories: Histories, series: Series | None = None) -> None:
    """Warn if the forecasts that follow these histories, which may be of a `series`, are not to be trusted."""
    for doubt in [] if series is None else _about_the_data(series):
        log.warning("%s", doubt.text)
    if text := doubt_about_new_rows(fitted, histories):
        log.warning("%s", text)


def _about_the_model(fitted: Fitted) -> list[Doubt]:
    """Return what the model says of itself, such as that it may have seen the data in pretraining."""
    texts = type(fitted.model).reasons_for_doubt(fitted.model) or ()
    return [Doubt(DoubtKind.MODEL, str(text)) for text in ([texts] if isinstance(texts, str) else texts)]


def _about_the_data(series: Series) -> list[Doubt]:
    """Return what the series' loader warned of, such as a repeated outlying code."""
    texts = series.facts.get("warnings") or ()
    return [Doubt(DoubtKind.DATA, str(text)) for text in (texts if isinstance(texts, list | tuple) else [texts])]
