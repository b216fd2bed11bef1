"""qbench stores and rebuilds statsforecast's private `model_`. This fails if an upgrade changes what that holds.

The models themselves would not fail: they would fall back on the naive forecast, with a warning.
"""

import json

import numpy as np
import pytest

from qbench.models._statistical.arima import ARIMA
from qbench.models._statistical.ets import ETS
from qbench.models._statistical.statsforecast_state import fitted_state, forecast_with_state
from qbench.models._statistical.theta import Theta


@pytest.mark.parametrize("model", [ETS(), ARIMA(), Theta()], ids=lambda model: model.NAME)
def test_a_stored_state_forecasts_as_the_librarys_own_fit_does(model):
    steps = np.arange(48)
    rows = 20 + 0.5 * steps + 3 * np.sin(np.pi * steps / 2) + np.random.default_rng(0).normal(size=48)
    advice = (
        f"This version of statsforecast has changed the private `model_` of {model.NAME}. Update "
        f"statsforecast_state.py, and `parameters_of` and `library_model` in {type(model).__module__}."
    )
    fitted = model.automatic(4)
    try:
        stored = json.dumps(model.parameters_of(fitted_state(fitted, rows[:40])))
        found = forecast_with_state(model.automatic(4), model.library_model(json.loads(stored)), rows, 6)
    except Exception as error:
        pytest.fail(f"{advice} It raised {error!r}.")
    np.testing.assert_allclose(found, fitted.forward(rows, 6)["mean"], rtol=1e-9, err_msg=advice)
