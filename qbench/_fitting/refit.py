"""Fitting a stored model again, on all rows of a series."""

from dataclasses import replace
from typing import cast

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import build_model, fit_model_again, model_seed
from qbench._fitting.user_code import on_stored_code
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import channel_values
from qbench.errors import UserError
from qbench.models.history import HistoryModel
from qbench.system.seeding import seeded


def refit(fitted: Fitted, series: Series) -> Fitted:
    """From scratch, keeping what tuning and validation chose, and the errors that were measured on the test part."""
    layout, kind, whole = fitted.layout, fitted.config.dataset.scaler.kind, Spans.whole(series)
    values, config = channel_values(series, layout.shape), on_stored_code(fitted.config, fitted.code)
    scaler = ScalerForEach.fit_each(kind, values, whole) if series.ids else Scaler.fit(kind, values)
    if fitted.reads_history:
        with seeded(model_seed(config)):
            model = build_model(config)
            cast(HistoryModel, model).fit_histories(layout.shape, layout.whole_histories(values, whole))
    elif (longest := whole.lengths.max()) < layout.reach + layout.span:
        raise UserError(f"Fitting again takes a series of {layout.reach + layout.span} rows, not {longest}.")
    else:
        rows = replace(whole, starts=whole.starts + layout.reach, latest_last=True)
        train = layout.windows(scaler.apply(values), rows if series.ids else range(layout.reach, len(series)))
        model = fit_model_again(config, train.bare(), fitted.model)
    spread = fitted.spread_of(values, whole)
    return replace(fitted, model=model, scaler=scaler, ids=series.ids, naive=None, spread=spread)
