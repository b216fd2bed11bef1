"""`dataset.known`, against scikit-learn on windows that are cut by hand."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import qbench
from qbench.errors import Incompatible, UserError
from qbench.serving import PyFuncModel

SPLIT = {"validation": 0, "test": 20}


def sales(n_rows=100, n_future=3, seed=0):
    """Make daily sales that rise by 5 with a promotion, followed by future rows with no sales."""
    random = np.random.default_rng(seed)
    promotion = random.integers(0, 2, n_rows + n_future)
    sold = 20 + 5 * promotion + random.normal(0, 0.1, len(promotion))
    sold[n_rows:] = np.nan
    return pd.DataFrame({"day": pd.date_range("2022-01-01", periods=len(sold)), "promotion": promotion, "y": sold})


def shops():
    frames = [sales(60, 3, 1).assign(unique_id="a"), sales(80, 4, 2).assign(unique_id="b")]
    return pd.concat(frames, ignore_index=True)


def load(frame, **options):
    return qbench.load_dataset(frame, **{"known": ["promotion"], "lookback": 2, "horizon": 3, "split": SPLIT} | options)


@pytest.mark.slow
@pytest.mark.parametrize(("spacing", "horizon", "transform"), [(1, 1, "none"), (1, 3, "log"), (2, 3, "none")])
def test_forecasts_are_those_of_a_regression_on_the_lags_and_the_future_values(spacing, horizon, transform, tmp_path):
    frame = sales(n_future=6)
    promotion, sold = frame["promotion"].to_numpy(), frame["y"].to_numpy()
    forward, inverse = (np.log, np.exp) if transform == "log" else (np.array, np.array)
    ahead = spacing * np.arange(1, horizon + 1)

    def by_hand(train_stop, origins):
        def features(row):
            return [*forward(sold[[row - spacing, row]]), *promotion[[row - spacing, row]], *promotion[row + ahead]]

        train = range(spacing, train_stop - ahead[-1])
        peer = LinearRegression().fit([*map(features, train)], [forward(sold[row + ahead]) for row in train])
        return inverse(peer.predict([*map(features, origins)]))

    data = load(frame, spacing=spacing, horizon=horizon, transform=transform)
    qbench.fit("least_squares", data).save(tmp_path / "model")
    model = qbench.load_model(tmp_path / "model")
    origins = np.arange(80 - spacing, 100 - ahead[-1])
    errors = by_hand(80, origins) - sold[origins[:, None] + ahead]
    assert model.score(data)["rmse"] == pytest.approx(np.sqrt(np.square(errors).mean()))
    forecast = PyFuncModel(model).predict(frame, {"level": [80]})
    assert list(forecast.index) == list(frame["day"][99 + ahead])
    np.testing.assert_allclose(forecast["y"], by_hand(80, [99])[0])
    np.testing.assert_allclose(model.forecast(data, refit=True)["y"], by_hand(100, [99])[0])
    window = frame[list(data.series.channels)].to_numpy()[None, [99 - spacing, 99]]
    np.testing.assert_allclose(model.predict(window, known=promotion[None, 99 + ahead, None]).ravel(), forecast["y"])
    with pytest.raises(UserError, match=rf"known=\[1, {horizon}, 1\]"):
        model.predict(window)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"transform": "diff", "lead": 2, "horizon": 2}, {"missing": "ffill"}])
def test_each_of_many_series_reads_its_own_future_rows_in_any_order(options):
    frame = shops()
    model = qbench.fit("least_squares", load(frame, **options))
    newcomer = sales(70, 3, 3).assign(unique_id="c")
    history = pd.concat([frame, newcomer]).sample(frac=1, random_state=0)
    for refit in (False, True):
        forecast = model.forecast(history, level=80, refit=refit)
        planned = forecast.merge(history, left_on=["unique_id", "time"], right_on=["unique_id", "day"])
        assert len(planned) == 3 * options.get("horizon", 3)
        assert planned["y_y"].isna().all()
        np.testing.assert_allclose(planned["y_x"], 20 + 5 * planned["promotion"], atol=0.5)


class FollowsThePlan(qbench.HistoryModel):
    def forecast(self, histories):
        return 20 + 5 * histories.values[histories.stops - 1][:, self.shape.future_positions, None]


def test_a_history_model_has_a_channel_for_each_step_ahead():
    frame = sales()
    model = qbench.fit(FollowsThePlan(), load(frame))
    assert model.fitted.model.shape.channels == ("y", "promotion", "promotion[+1]", "promotion[+2]", "promotion[+3]")
    assert model.score(load(frame))["rmse"] < 0.2
    assert list(model.forecast(frame, refit=True)["y"]) == list(20 + 5 * frame["promotion"][100:])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["persistence", "seasonal_naive", "least_squares_individual"])
def test_a_model_that_cannot_use_them_says_so_and_forecasts_as_without(name, caplog):
    frame = sales()
    model = qbench.fit(name, load(frame, missing="ffill"))
    assert f"{name} cannot use known inputs" in caplog.text
    without = qbench.fit(name, load(frame[:100], known=None, target="y"))
    for history in (frame, frame[:100]):
        pd.testing.assert_frame_equal(model.forecast(history), without.forecast(frame[:100]))


def test_a_refusal_for_too_many_channels_names_the_known_inputs():
    with pytest.raises(Incompatible, match=r"VQLS .* dataset.known: 'promotion'"):
        qbench.fit("vqls", load(sales(), horizon=1))


def test_absent_short_or_misdated_future_rows_are_refused(caplog):
    frame = sales(n_future=4)
    model = qbench.fit("least_squares", load(frame))
    with pytest.raises(UserError, match=r"future values of 'promotion' .* in 3 rows .* has them in 0"):
        model.forecast(frame[:100])
    with pytest.raises(UserError, match="has them in 1"):
        model.forecast(frame.assign(promotion=frame["promotion"].mask(frame.index == 101)))
    with pytest.raises(UserError, match="have 2022-04-12 where the next time step is 2022-04-11"):
        model.forecast(frame.drop(100))
    with pytest.raises(UserError, match="No column 'promotion'"):
        model.forecast(frame.drop(columns="promotion"))
    with pytest.raises(UserError, match="of the series 'a', and has them in 2"):
        qbench.fit("least_squares", load(shops())).forecast(shops().drop(62))
    # With holidays in its past, a series may have one ahead too.
    assert list(model.forecast(frame.drop([40, 100])).index) == list(frame["day"][101:])
    assert "count as the next steps" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "y", "known": ["Y"]}, "A target cannot be known"),
        ({"known": ["promo"]}, "No column 'promo' .*dataset.known"),
    ],
)
def test_a_known_target_or_an_absent_column_is_refused(options, message):
    with pytest.raises(UserError, match=message):
        qbench.fit("least_squares", load(sales(), **options))


def test_future_rows_keep_a_frames_time_zone_and_do_not_change_the_data_of_a_run():
    frame = sales(84).assign(day=lambda frame: frame["day"].dt.tz_localize("Europe/Berlin"))
    assert load(frame).series.checksum() == load(frame[:84]).series.checksum()
    assert list(qbench.fit("least_squares", load(frame)).forecast(frame).index) == list(frame["day"][84:])


@pytest.mark.slow
def test_a_file_with_future_rows_is_run_forecast_and_served(cli, tmp_path):
    import mlflow.pyfunc

    frame = sales()
    frame.to_csv(tmp_path / "sales.csv", index=False)
    printed = cli(
        "run", "dataset=file", f"dataset.path={tmp_path / 'sales.csv'}", "dataset.known=[promotion]",
        "dataset.transform=log_diff", "dataset.horizon=3", "model=least_squares", f"output_dir={tmp_path / 'out'}",
    )  # fmt: skip
    assert "Kept 3 rows after the last target" in printed
    run_id = re.search(r"\b[0-9a-f]{32}\b", printed)[0]
    cli("forecast", run_id, tmp_path / "sales.csv", "-o", tmp_path / "next.csv", "--level", "80")
    forecast = pd.read_csv(tmp_path / "next.csv")["y"]
    np.testing.assert_allclose(forecast, 20 + 5 * frame["promotion"][100:], atol=0.5)
    frame.set_axis(["day", "offer", "sold"], axis=1).to_csv(tmp_path / "renamed.csv", index=False)
    assert str(forecast[0])[:10] in cli("forecast", run_id, tmp_path / "renamed.csv", "dataset.known=offer")
    frame[:100].to_csv(tmp_path / "past.csv", index=False)
    assert "Add rows for the steps to forecast" in cli("forecast", run_id, tmp_path / "past.csv", code=2)

    served = mlflow.pyfunc.load_model(str(tmp_path / "out" / "model"))
    np.testing.assert_allclose(served.predict(pd.read_csv(tmp_path / "sales.csv"))["y"], forecast)
    example = json.loads((tmp_path / "out" / "model" / "input_example.json").read_text())
    assert len(served.predict(pd.DataFrame(example["data"], columns=example["columns"]))) == 3
