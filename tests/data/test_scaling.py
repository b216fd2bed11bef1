"""The scalers, against those of scikit-learn."""

import numpy as np
import pytest
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from qbench.data.scaling import Scaler
from tests.helpers.runs_in_memory import made_up_series


@pytest.mark.parametrize(("kind", "peer"), [("minmax", MinMaxScaler), ("standard", StandardScaler)])
def test_scalers_equal_scikit_learn_even_on_a_constant_channel(kind, peer):
    values = np.column_stack([made_up_series().values, np.full(120, 0.1)])
    scaler = Scaler.fit(kind, values[:80])
    np.testing.assert_allclose(scaler.apply(values), peer().fit(values[:80]).transform(values), atol=1e-12)
    np.testing.assert_allclose(scaler.invert(scaler.apply(values)), values)
