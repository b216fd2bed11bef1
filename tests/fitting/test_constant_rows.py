"""Constant means constant to within rounding, and a series in odd units is not constant."""

from dataclasses import replace

import numpy as np
import pytest

import qbench
from qbench._runs.narrow_revisions.of_data import data_revisions
from qbench._runs.planner import Planner
from qbench.config import run_config
from qbench.data._changes import naive_errors
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.series import Series
from qbench.data.spans import Spans
from tests.helpers.case_files import case_path, load_case
from tests.helpers.runs_in_memory import made_up_series, many_series, metrics, run

STEPS = np.arange(120)
ROUNDED = {
    "a sum": [0.3, 0.1 + 0.2],
    "negative": [-1.1, -1.0999999999999999, -1.1000000000000003],
    "tiny": [3e-30, np.nextafter(3e-30, 1)],
    "huge": [1e20, np.nextafter(1e20, 0)],
    "a spreadsheet's digits": [1.1, 1.09999999999999, 1.10000000000001],
    "float32": [float(np.float32(1.1)), float(np.float32(1.0999999))],
    "float32 as text": [1.1, 1.0999999, 1.1000001],
}
MOVING = {
    "tiny": [1e-30, 2e-30],
    "a large offset": [1e12 + 0.25, 1e12 + 0.5],
    "large counts": [1e14, 1e14 + 1],
    "counts in float32": [16_000_000, 16_000_001],
    "nine digits": [52.5200081, 52.5200083],
}


@pytest.mark.parametrize("kind", ["minmax", "standard"])
@pytest.mark.parametrize(
    ("values", "moves"),
    [(v, False) for v in ROUNDED.values()] + [(v, True) for v in MOVING.values()],
    ids=[*ROUNDED, *MOVING],
)
def test_scalers_and_mase_agree_on_what_is_constant(values, moves, kind):
    values = np.resize(np.array(values, dtype=float), (30, 1))
    rows = Spans.of(range(30))
    for scaler in (Scaler.fit(kind, values), ScalerForEach.fit_each(kind, values, rows)):
        stretched = (1 if kind == "minmax" else 2) if moves else np.ptp(values)
        assert np.ptp(scaler.apply(values)) == pytest.approx(stretched, rel=0.01, abs=0)
    assert np.isfinite(naive_errors(values, rows, 1)[0, 0]) == moves


@pytest.mark.parametrize("offset", [0, 1e9])
def test_mase_is_undefined_for_a_wave_that_repeats_to_within_rounding(offset):
    wave = offset + np.sin(2 * np.pi * np.arange(5000) / 24)[:, None]
    assert np.isnan(naive_errors(wave, Spans.of(range(5000)), 24))
    assert naive_errors(wave, Spans.of(range(5000)), 1) == pytest.approx(4 / 24, rel=0.01)


@pytest.mark.parametrize("scaler", ["minmax", "standard"])
def test_rounding_noise_in_an_input_is_not_scaled_up(scaler):
    data = load_case("nearly_constant", target="sold", inputs=["sold", "unit_price"], scaler={"kind": scaler})
    exact = replace(data, series=replace(data.series, values=data.series.values.round(6)))
    forecast = qbench.fit("least_squares", data).forecast(data)
    np.testing.assert_allclose(forecast, qbench.fit("least_squares", exact).forecast(exact))
    assert forecast.iloc[0, 0] == pytest.approx(54.0, abs=0.1)


def test_rounding_noise_gives_no_mase_and_no_r2(caplog):
    data = load_case("rounding_noise")
    model = qbench.fit("persistence", data)
    assert "mase" not in model.score(data)
    assert "MASE is undefined for 'y', whose training rows are constant" in caplog.text
    model.forecast(data)
    assert "times as much" not in caplog.text
    assert "r2" not in metrics("dataset=file model=persistence", Series(data.series.values[::-1], ("y",)))


def test_a_series_scores_alike_in_tiny_units_and_at_a_large_offset(caplog):
    tiny, offset = (qbench.fit("least_squares", data).score(data) for data in map(load_case, ("tiny", "offset")))
    assert [tiny["mase"], tiny["r2"]] == pytest.approx([offset["mase"], offset["r2"]], rel=1e-3)
    assert not caplog.text


@pytest.mark.parametrize(
    ("transform", "steady"),
    [("diff", 1000 + 0.1 * STEPS), ("log_diff", 1.001**STEPS), ("log", np.resize([1, 1 + 2e-16], 120))],
)
def test_a_transform_does_not_turn_rounding_into_a_signal(transform, steady, caplog):
    series = Series(np.column_stack([made_up_series().values, steady]), ("y", "steady"))
    overrides = f"dataset=file model=least_squares dataset.transform={transform}"
    assert run(overrides, series).fits[0].scaler.factor[1] == 1
    assert data_revisions(run_config(overrides.split()), series) == {"constant_rows": 2}
    assert "training range" not in caplog.text


@pytest.mark.parametrize(
    ("name", "overrides", "is_changed"),
    [
        ("nearly_constant", "dataset.target=sold dataset.inputs=[sold,unit_price]", True),
        ("nearly_constant", "dataset.target=sold dataset.inputs=[sold,unit_price] dataset.scaler.kind=none", False),
        ("nearly_constant", "dataset.target=sold dataset.inputs=[sold,unit_price] dataset.scaler.fit_on=all", False),
        ("nearly_constant", "dataset.target=sold", False),
        ("rounding_noise", "dataset.scaler.kind=none", True),
        ("offset", "", False),
        ("tiny", "evaluation=rolling", False),
    ],
)
def test_a_stored_run_is_passed_over_only_if_rounding_changed_its_result(
    name, overrides, is_changed, home, monkeypatch
):
    config = run_config(["dataset=file", f"dataset.path={case_path(name)}", "model=least_squares", *overrides.split()])
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("qbench._runs.planner.data_revisions", lambda *_: {})
        before = Planner().unchecked_job(config, "")
    assert (Planner().unchecked_job(config, "").key != before.key) == is_changed


def test_one_noisy_series_among_many_changes_the_key_and_an_exactly_constant_one_does_not():
    config = run_config(["dataset=file"])
    many = many_series([60, 60])
    many.values[60:] = 0.3
    assert not data_revisions(config, many)
    many.values[60::2] = 0.1 + 0.2
    assert data_revisions(config, many)
