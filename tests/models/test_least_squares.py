"""Least squares, against scikit-learn."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from tests.helpers.runs_in_memory import made_up_series, run


@pytest.mark.parametrize("spacing", [1, 2])
def test_least_squares_for_each_channel_is_scikit_learns(spacing):
    overrides = "dataset=file model=least_squares_individual dataset.horizon=3 dataset.target=[c,a]"
    outcome = run(f"{overrides} dataset.spacing={spacing}", made_up_series(channels="abc"))
    (fitted,), (task,) = outcome.fits, outcome.tasks
    train, test = (task.layout.windows(task.values, rows) for rows in (task.train, task.test))
    for target, channel in enumerate((2, 0)):
        peer = LinearRegression().fit(train.inputs[:, :, channel], train.targets[:, :, target])
        np.testing.assert_allclose(fitted.predict(test.inputs)[:, :, target], peer.predict(test.inputs[:, :, channel]))
