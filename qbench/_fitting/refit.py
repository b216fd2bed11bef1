"""Fitting a stored model again, on all rows of a series."""

from dataclasses import replace

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.known_values import filled_among, with_future_rows
from qbench._fitting.model_calls import with_its_files
from qbench._fitting.training_range import TrainingRange
from qbench._fitting.user_code import on_stored_code
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.series import Series
from qbench.models._default_state import FILES


def refit(fitted: Fitted, series: Series) -> Fitted:
    """Fit a model again from scratch, on all rows of a series.

    It keeps what tuning and validation chose, and the errors that were measured on the test part.
    """
    layout = fitted.layout
    original, rows = with_future_rows(series, layout, fitted.preparation)
    preparation = fitted.preparation.fitted_to(layout, original, rows)
    values, whole = preparation.rows(layout, original, rows)
    kind = fitted.config.dataset.scaler.kind
    noise = preparation.noise(layout, original, rows)
    scaler = ScalerForEach.fit_each(kind, values, whole, noise) if series.ids else Scaler.fit(kind, values, noise)
    filled = filled_among(series, layout, rows, len(original))
    if preparation.shows_known:
        scaler = scaler.of(preparation.source_channels(layout))
    config = on_stored_code(fitted.config, fitted.code, fitted.files)
    with with_its_files(fitted.model):
        prepared_filled = preparation.filled_rows(layout, filled, rows)
        model = fitted.adapter.fit_to_all(config, fitted.model, values, whole, scaler, prepared_filled)
    vars(model)[FILES] = fitted.files
    spread = fitted.spread_of(original, rows, filled)
    training_range = TrainingRange.of(values, whole, scaler, kind)
    fitted = replace(fitted, preparation=preparation, score_scaler=None, training_range=training_range)
    return replace(fitted, model=model, scaler=scaler, ids=series.ids, naive=None, spread=spread)
