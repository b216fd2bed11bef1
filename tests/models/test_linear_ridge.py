"""The penalty that linear_ridge chooses, against scikit-learn."""

import numpy as np
from sklearn.linear_model import Ridge

from tests.helpers.runs_in_memory import made_up_series, run


def test_linear_ridge_picks_the_penalty_that_scikit_learn_scores_best():
    outcome = run("dataset=file model=linear_ridge model.intercept=false model.n_ridges=12", made_up_series())
    (fitted,), (task,) = outcome.fits, outcome.tasks
    train, held = (
        task.layout.windows(fitted.scaler.apply(task.values), rows) for rows in (task.train, task.validation)
    )
    peers = [
        Ridge(a, fit_intercept=False).fit(train.inputs[..., 0], train.targets[:, 0, 0])
        for a in np.geomspace(1e-6, 1e3, 12)
    ]
    best = max(peers, key=lambda peer: peer.score(held.inputs[..., 0], held.targets[:, 0, 0]))
    np.testing.assert_allclose(fitted.model.weights[:, 0], best.coef_, atol=1e-7)
