import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from qbench.data import download
from qbench.data.scaling import Scaler
from qbench.data.windows import Layout, Shape
from qbench.errors import MissingData, UserError
from qbench.scoring.metrics import ErrorTotals, channel_keys
from tests.helpers.runs_in_memory import made_up_series, run, with_other_values


@given(st.integers(1, 4), st.integers(1, 3), st.integers(1, 3), st.integers(0, 3))
def test_windows_hold_the_stated_lags_and_end_inside_their_rows(lookback, horizon, spacing, delay):
    values = np.arange(60.0)[:, None] + [0, 1000]
    windows = Layout(Shape(lookback, horizon, ("a", "b"), (1,)), spacing, (delay, 0)).windows(values, range(20, 40))
    first_targets = np.arange(20, 40 - spacing * (horizon - 1))[:, None]
    lags = first_targets - spacing * np.arange(lookback, 0, -1)
    np.testing.assert_array_equal(windows.inputs, np.stack([lags - delay, lags + 1000], axis=2))
    np.testing.assert_array_equal(windows.targets[:, :, 0], first_targets + spacing * np.arange(horizon) + 1000)


def test_windows_are_views_of_the_series():
    values = np.zeros((500, 2))
    windows = Layout(Shape(48, 24, ("a", "b"), (0, 1)), 1, (0, 0)).windows(values, range(48, 500))
    assert np.shares_memory(windows.inputs, values)
    assert np.shares_memory(windows.targets, values)


@pytest.mark.parametrize(("kind", "peer"), [("minmax", MinMaxScaler), ("standard", StandardScaler)])
def test_scalers_equal_scikit_learn_even_on_a_constant_channel(kind, peer):
    values = np.column_stack([made_up_series().values, np.full(120, 0.1)])
    scaler = Scaler.fit(kind, values[:80])
    np.testing.assert_allclose(scaler.apply(values), peer().fit(values[:80]).transform(values), atol=1e-12)
    np.testing.assert_allclose(scaler.invert(scaler.apply(values)), values)


def test_a_short_series_is_told_its_rows_and_the_rows_that_would_do():
    overrides = "dataset=file model=persistence dataset.lookback=30 dataset.horizon=4"
    with pytest.raises(UserError, match=r"has 35 rows.*at least (\d+)") as refusal:
        run(overrides, made_up_series(35))
    needed = int(str(refusal.value).split("at least ")[1].split(".")[0])
    assert run(overrides, made_up_series(needed)).totals.count
    with pytest.raises(UserError):
        run(overrides, made_up_series(needed - 1))


def test_rolling_origins_refit_on_the_past_alone():
    series = made_up_series()
    overrides = "dataset=file model=least_squares evaluation=rolling evaluation.origins=4 evaluation.step=5"
    outcome = run(f"{overrides} dataset.lookback=2 dataset.split.validation=0 evaluation.history=30", series)
    y, expected = series.values[:, 0], []
    for origin in (104, 109, 114, 119):
        past = y[origin - 30 : origin]
        peer = LinearRegression().fit(np.column_stack([past[:-2], past[1:-1]]), past[2:])
        expected.append((peer.predict([past[-2:]])[0] - y[origin]) ** 2)
    np.testing.assert_allclose(outcome.totals.window_losses(), expected)
    before, after = (
        run(overrides, s).totals.window_losses() for s in (series, with_other_values(series, range(110, 120)))
    )
    np.testing.assert_array_equal(before[:2], after[:2])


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


def test_metrics_equal_scikit_learn_and_their_formulas():
    actual, noise = 1e6 + np.random.default_rng(0).normal(size=(2, 50))
    forecasts = actual + (noise - 1e6) / 2 + 0.3
    totals = ErrorTotals(["y"])
    for part in np.array_split(np.arange(50), 7):
        totals.add(forecasts[part, None, None], actual[part, None, None])
    rmse = reference.root_mean_squared_error(actual, forecasts)
    mape = reference.mean_absolute_percentage_error(actual, forecasts)
    expected = {"mse": rmse**2, "rmse": rmse, "mape": mape, "error_percent": 100 * mape}
    expected |= {"mae": reference.mean_absolute_error(actual, forecasts), "r2": reference.r2_score(actual, forecasts)}
    expected |= {"nrmse": 100 * rmse / actual.mean(), "nmbe": 100 * (forecasts - actual).mean() / actual.mean()}
    expected |= {
        "r2_correlation": np.corrcoef(actual, forecasts)[0, 1] ** 2,
        "ermax": abs(forecasts / actual - 1).max(),
    }
    assert totals.metrics() == pytest.approx(expected, rel=1e-8)


def test_a_zero_among_the_actual_values_leaves_out_the_relative_errors():
    totals = ErrorTotals(["y"])
    totals.add(np.ones((2, 1, 1)), np.array([0.0, 2.0]).reshape(2, 1, 1))
    assert not {"mape", "ermax", "error_percent"} & set(totals.metrics())


def test_column_names_become_distinct_safe_keys():
    assert channel_keys(["T (°C)", "T [°C]", "../x", "温度"]) == ["T_C", "T_C_1", "x", "channel3"]


@pytest.fixture
def served_file(tmp_path, monkeypatch):
    """A made-up dataset on a loopback server, in place of the cards."""
    (tmp_path / "a.csv").write_text("1\n2\n")
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    source = {"url": f"http://127.0.0.1:{server.server_port}/a.csv", "sha256": hashlib.sha256(b"1\n2\n").hexdigest()}
    monkeypatch.setattr(download, "sources", lambda: {"a.csv": source})
    monkeypatch.delenv("QBENCH_DATA_MIRROR")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    yield tmp_path / "a.csv"
    server.shutdown()


def test_a_file_is_downloaded_once_and_verified_every_time(served_file):
    path = download.fetch("a.csv")
    served_file.unlink()
    assert download.fetch("a.csv").read_text() == "1\n2\n"
    path.write_text("1\n3\n")
    with pytest.raises(UserError, match="wrong checksum"):
        download.fetch("a.csv")


def test_a_download_with_the_wrong_checksum_is_not_kept(served_file):
    served_file.write_text("tampered")
    with pytest.raises(UserError, match="wrong checksum"):
        download.fetch("a.csv")
    assert download.local_copy("a.csv") is None


def test_a_missing_download_names_its_url_and_where_to_put_the_file(served_file):
    served_file.unlink()
    with pytest.raises(MissingData, match=r"(?s)http://127\.0\.0\.1.*save it as.*QBENCH_DATA_MIRROR"):
        download.fetch("a.csv")


def test_a_cards_urls_are_tried_in_turn_past_a_missing_file_and_a_wrong_checksum(served_file):
    source = download.sources()["a.csv"]
    served_file.with_name("other.csv").write_text("tampered")
    absent, other, right = (source["url"].replace("a.csv", name) for name in ("absent.csv", "other.csv", "a.csv"))
    source["url"] = [absent, other]
    with pytest.raises(MissingData, match=r"(?s)absent\.csv \(HTTPError.*other\.csv has the wrong checksum"):
        download.fetch("a.csv")
    assert download.local_copy("a.csv") is None
    source["url"] = [absent, other, right]
    assert download.fetch("a.csv").read_text() == "1\n2\n"


def test_every_file_on_a_card_is_in_the_mirror_with_its_checksum(mirror):
    assert {download.fetch(name).parent for name in download.sources()} == {mirror}
