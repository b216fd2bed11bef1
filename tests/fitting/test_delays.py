"""A model that reads whole histories sees a delayed input late, wherever it is fitted or asked for a forecast."""

import json

import numpy as np
import pandas as pd
import pytest

import qbench

DELAY = 2
ROWS = 80


class OnLastRow(qbench.HistoryModel):
    def fit_histories(self, shape, histories):
        rows = histories.rows(0)
        self.weights = np.linalg.lstsq(rows[:-1], rows[1:, shape.target_index])[0]

    def forecast(self, histories):
        return np.array([histories.rows(index)[-1:] @ self.weights for index in range(len(histories))])


def frames():
    """Return a frame whose `x` is the next `y`, and the same with `x` held back by pandas."""
    values = np.random.default_rng(0).normal(size=ROWS + 1)
    values[:3] = 0.5  # differences drop a row, and the same value must then fill those that the delay leaves empty
    frame = pd.DataFrame({"y": values[:-1], "x": values[1:]})
    frame.loc[ROWS - 1, "x"] = 9.0  # an extreme that is not yet known at the last origin
    return frame, frame.assign(x=frame["x"].shift(DELAY).bfill())


def fit_both(model, dataset_options=None, **options):
    """Fit to the first frame with a delay, and to the second with none."""
    for frame, delay in zip(frames(), (DELAY, 0), strict=True):
        data = qbench.load_dataset(frame, target="y", lookback=2, delays={"x": delay}, **dataset_options or {})
        yield qbench.fit(model, data, **options), data, frame


@pytest.mark.parametrize("dataset_options", [{}, {"transform": "diff"}])
def test_a_history_model_scores_and_forecasts_as_on_a_column_that_was_shifted_beforehand(dataset_options):
    results = []
    for model, data, frame in fit_both(OnLastRow(), dataset_options):
        window = frames()[1].to_numpy()[None, -5:]  # the windows of `predict` are already delayed
        forecasts = [model.forecast(frame, refit=refit)["y"].item() for refit in (False, True)]
        results.append([model.score(data)["rmse"], *forecasts, model.predict(window).item()])
    np.testing.assert_allclose(*results, rtol=1e-9)
    assert results[0][0] > 0.5


def test_a_reservoir_that_is_fitted_again_on_a_device_has_the_delay_too():
    delayed, shifted = (
        model.hardware(data, shots=[10_000], depolarising=[], repeats=1)["rmse"]
        for model, data, _ in fit_both("quantum_reservoir", carry=True, memory_qubits=1, virtual_nodes=1)
    )
    np.testing.assert_allclose(delayed, shifted)


def test_a_new_series_is_not_scaled_by_values_that_are_still_held_back():
    delayed, shifted = (
        model.forecast(pd.concat([frame.assign(unique_id=name) for name in "ab"]))["y"]
        for model, _, frame in fit_both("esn", units=5)
    )
    np.testing.assert_allclose(delayed, shifted)


def test_a_history_model_that_an_earlier_release_fitted_without_its_delays_forecasts_as_it_did(tmp_path, caplog):
    frame, _ = frames()
    model = qbench.fit(OnLastRow(), qbench.load_dataset(frame, target="y", lookback=2))
    model.save(tmp_path)
    description = json.loads((tmp_path / "model.json").read_text())
    description["format_version"] = 2
    description["layout"]["delays"] = [0, DELAY]
    (tmp_path / "model.json").write_text(json.dumps(description))
    pd.testing.assert_frame_equal(qbench.load_model(tmp_path).forecast(frame), model.forecast(frame))
    assert "ignored dataset.delays" in caplog.text
