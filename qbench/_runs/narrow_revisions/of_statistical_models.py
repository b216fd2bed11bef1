"""The revision that some series bring into the keys of ETS, ARIMA and Theta, so that only those runs are made again.

Commit 897b02c fitted a series in its own units, however extreme. It also fitted one that was constant in training
again at every origin, however many, and forecast only the mean from an ARIMA with `method: CSS`.
"""

import numpy as np

from qbench.config.schema import RunConfig
from qbench.data._pipeline_keys import transform_name
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import make_tasks
from qbench.errors import UserError
from qbench.models._statistical.origin_pass import ORIGINS_WITH_OWN_FITS
from qbench.models._statistical.theta import may_stop_early
from qbench.models._statistical.units import Units, units_for

THETA = "qbench.models.theta.Theta"
STATISTICAL_MODELS = ("qbench.models.ets.ETS", "qbench.models.arima.ARIMA", THETA)


def statistical_revisions(config: RunConfig, series: Series) -> dict[str, int]:
    """Return the revisions to add to a run's `effective_config`. There are none for other models or ordinary data."""
    if config.model.target in STATISTICAL_MODELS and _may_have_changed(config, series):
        return {"statistical_fits": 2}
    return {}


def _may_have_changed(config: RunConfig, series: Series) -> bool:
    options = config.model.as_dict()
    # Transforms are newer than that commit, so it costs no stored run to assume that their values are extreme.
    if transform_name(config.dataset) or "CSS" in dict(options.get("options") or {}).values():
        return True
    try:
        tasks = make_tasks(series, config)
    except UserError:  # the check of the run says why
        return False
    max_rows = options.get("max_rows")
    if not isinstance(max_rows, int) or max_rows < 1:
        max_rows = len(series)
    # On the exchange rates, whose runs are committed, Theta's second search finds nothing better than its first.
    may_search_again = config.model.target == THETA and config.dataset.name != "usd_eur"
    for task in tasks:
        shape = task.layout.shape
        test = Spans.of(task.test)
        origins = test.starts + 1 - task.layout.rows_ahead[0]
        for values in task.values[:, shape.target_index].T:
            for start, origin, stop in zip(
                np.maximum(test.firsts, origins - max_rows), origins, test.stops, strict=True
            ):
                rows = values[start:origin]
                if np.ptp(rows) == 0:
                    rows = values[start:stop]
                    changed = np.flatnonzero(rows != rows[0])
                    if not len(changed):
                        continue
                    if len(rows) - changed[0] > ORIGINS_WITH_OWN_FITS:
                        return True
                season = shape.season if len(rows) >= 2 * shape.season else 1
                if units_for(rows) != Units() or (may_search_again and may_stop_early(rows, season)):
                    return True
    return False
