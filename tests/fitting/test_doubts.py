"""The warnings that a result should not be trusted: that they come with cause, and only with cause."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qbench
from qbench._fitting.doubts import DoubtKind
from qbench._runs.narrow_revisions.of_data import data_revisions
from qbench.config import run_config
from qbench.data.series import Series
from tests.helpers.case_files import case_path, load_case
from tests.helpers.runs_in_memory import many_series, run

STEPS = np.arange(300)
NOISE, OTHER_NOISE = np.random.default_rng(0).normal(size=(2, 300))
STEADY = 50 + 3 * np.sin(STEPS / 3) + NOISE
NEXT = np.roll(STEADY, -1)


def doubts(overrides, **columns):
    series = Series(np.column_stack(list(columns.values())), tuple(columns))
    return dict(run(f"dataset=file dataset.target=y {overrides}", series).doubts)


class Saturating(qbench.Model):
    """Repeats the last value, as far as its training targets reached."""

    def fit(self, train, validation=None):
        self.limits = train.targets.min(), train.targets.max()

    def predict(self, inputs):
        return np.clip(inputs[:, -1:, :1], *self.limits)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["qnn", "qft_krr"])
def test_a_trend_that_a_quantum_model_cannot_follow_names_the_transform(model, caplog):
    data = load_case("trend")
    qbench.fit(model, data, overrides=["trainer.epochs=2"])
    assert "The test rows leave the training range: 'y' reaches 398.4, and in training ran from 99.41" in caplog.text
    assert "dataset.transform=diff" in caplog.text


@pytest.mark.slow
def test_with_that_transform_the_kernel_follows_the_trend(caplog):
    data = load_case("trend", transform="diff")
    forecast = qbench.fit("qft_krr", data).forecast(data)
    assert forecast.iloc[0, 0] == pytest.approx(400, abs=2)
    assert not caplog.text


@pytest.mark.parametrize("model", ["least_squares", "persistence", "seasonal_naive"])
def test_a_model_that_follows_the_trend_gets_no_warning(model, caplog):
    data = load_case("trend")
    qbench.fit(model, data).forecast(data)
    assert not caplog.text


@pytest.mark.parametrize(
    ("values", "options", "overrides", "advice"),
    [
        (NOISE - STEPS, {}, [], "transform=diff"),
        (1e12 + NOISE + STEPS, {"scaler": {"kind": "standard"}}, [], "transform=diff"),
        (1e-9 * (NOISE + STEPS), {"scaler": {"kind": "none"}}, [], "transform=diff"),
        (NOISE + STEPS, {"scaler": {"fit_on": "all"}}, ["protocol=fair"], "transform=diff"),
        (NOISE + STEPS, {"split": {"validation": 0.2}}, ["evaluation=rolling"], "transform=diff"),
        (STEADY + 30 * (STEPS > 280), {}, [], "transform=diff"),
        (1.02**STEPS, {"transform": "diff"}, [], "transform=log_diff"),
    ],
)
def test_rows_that_leave_the_range_in_any_way_are_doubted(values, options, overrides, advice, caplog):
    qbench.fit(Saturating(), qbench.load_dataset(pd.DataFrame({"y": values}), **options), overrides=overrides)
    assert "leave the training range" in caplog.text
    assert advice in caplog.text


def test_one_outlier_among_the_test_rows_is_no_cause():
    assert not doubts("model=least_squares", y=STEADY + 100 * (STEPS == 270))


def test_an_input_that_leaves_its_range_is_named_only_if_the_model_uses_it():
    price = np.where(STEPS < 250, 1e-17 * OTHER_NOISE, 0.3)
    assert "'price' reaches 0.3" in doubts("model=least_squares", y=STEADY, price=price)[DoubtKind.OUT_OF_RANGE]
    assert "'price' lies much further" in doubts("model=least_squares", y=STEADY + STEPS, price=price)["out of range"]
    assert not doubts("model=least_squares model.per_channel=true", y=STEADY, price=price)
    assert not doubts("model=least_squares", y=STEADY + STEPS, clock=STEPS)
    assert DoubtKind.MASE_SCALE in doubts("model=persistence", y=price + 0.1 * NOISE * (STEPS > 250))


def test_new_rows_are_judged_by_a_loaded_model_and_a_refit_takes_them_in(tmp_path, caplog):
    frame = pd.DataFrame({"y": STEADY})
    qbench.fit(Saturating(), qbench.load_dataset(frame)).save(tmp_path / "model")
    model = qbench.load_model(tmp_path / "model")
    model.forecast(frame)
    model.forecast(frame + 30, refit=True)
    model.predict(STEADY[:80].reshape(10, 8, 1))
    assert not caplog.text
    model.forecast(frame + 30)
    assert "The latest rows leave the training range" in caplog.text
    model.predict(np.append(STEADY[:72], STEADY[:8] + 30).reshape(10, 8, 1))
    assert "The rows behind 1 of 10 forecasts" in caplog.text


def test_of_many_series_the_one_that_leaves_the_range_is_named():
    many = many_series([100, 100, 100])
    many.values[180:200] += 200
    result = run("dataset=file model=least_squares dataset.lookback=1", many)
    assert "in the series 's1'" in dict(result.doubts)[DoubtKind.OUT_OF_RANGE]


def test_an_input_that_holds_the_target_is_named(caplog):
    qbench.fit("least_squares", load_case("leak", target="y", inputs=["y", "next"]))
    assert [record.message.split(". ")[1] for record in caplog.records] == [
        "The input 'next' may hold the target: it gives the next value almost exactly"
    ]


@pytest.mark.parametrize(
    ("overrides", "leak"),
    [
        ("", 1.8 * NEXT + 32),
        ("", NEXT.round(2)),
        ("", np.roll(STEADY, -3)),
        ("dataset.horizon=4", NEXT),
        ("dataset.target=[y,x]", NEXT),
        ("dataset.known=[x]", STEADY),
        ("dataset.transform=diff", NEXT),
        ("dataset.units=scaled evaluation=rolling", NEXT),
        ("model=rbf_krr", NEXT),
    ],
)
def test_a_leak_in_any_form_is_doubted(overrides, leak):
    found = doubts(f"model=least_squares {overrides}", y=STEADY[:-3], x=leak[:-3])
    assert "'x' may hold the target" in found[DoubtKind.SMALL_ERROR]


def test_the_advice_about_a_leak_can_be_followed(caplog):
    columns = {"y": STEADY[:-1], "next day": NEXT[:-1]}
    advice = doubts("model=least_squares", **columns)[DoubtKind.SMALL_ERROR].split("'")[-2]
    assert run_config(["dataset=file", advice]).dataset.delays == {"next day": 1}
    assert "out of dataset.known" in doubts("model=least_squares dataset.known=[x]", y=STEADY, x=STEADY)["small error"]
    caplog.clear()
    data = qbench.load_dataset(pd.DataFrame(columns), target="y", delays={"next day": 1})
    assert qbench.fit("least_squares", data).score(data)["rmse"] > 0.8  # the noise has a deviation of 1
    assert not caplog.text


def test_a_leak_through_two_inputs_or_many_series_and_a_stuck_sensor_are_doubted():
    two = doubts("model=least_squares", y=STEADY, a=NEXT - OTHER_NOISE, b=OTHER_NOISE)
    assert "alone or with others" in two[DoubtKind.SMALL_ERROR]
    assert "may be constant" in doubts("model=persistence", y=np.where(STEPS < 230, STEADY, 50))[DoubtKind.SMALL_ERROR]
    many = many_series([100, 100, 100], "yx")
    for rows in np.split(many.values, 3):
        rows[:, 1] = np.roll(rows[:, 0], -1)
    assert DoubtKind.SMALL_ERROR in dict(run("dataset=file dataset.target=y model=least_squares", many).doubts)


def test_errors_that_are_honestly_small_are_not_doubted():
    assert not doubts("model=least_squares", y=np.sin(STEPS / 3), x=np.cos(STEPS / 3))
    assert not doubts("model=least_squares", y=STEADY, indicator=NEXT + 0.1 * OTHER_NOISE)
    assert not doubts("model=seasonal_naive dataset.season=12", y=np.resize(NOISE[:12], 300))
    promotion = (OTHER_NOISE > 1).astype(float)
    assert not doubts("model=least_squares dataset.known=[x]", y=STEADY + 50 * promotion, x=promotion)
    for dataset in ("lorenz", "mackey_glass", "fellner_henon"):
        assert not run(f"dataset={dataset} model=least_squares").doubts


def test_a_loaders_warning_is_a_doubt_and_follows_the_tables_verdict(caplog):
    data = qbench.load_dataset(pd.DataFrame({"y": NOISE + STEPS}))
    text = "-200 is in 33 cells of 'y' <b>."
    data = replace(data, series=replace(data.series, facts={"warnings": [text]}))
    assert data_revisions(run_config(["dataset=file"]), data.series)
    table = qbench.compare({"mine": Saturating(), "naive": "persistence"}, data, seeds=1)
    assert caplog.text.count(text) == caplog.text.count("leave the training range") == 1
    assert table.notes[0] == f"Warning: {text}"
    assert table.notes[1].startswith("Warning for mine: The test rows leave the training range")
    assert sum("training range" in note for note in table.notes) == 1
    for shown in (str(table), table._repr_html_()):
        assert shown.index("did best") < shown.index("33 cells") < shown.index("training range")
    assert table._repr_html_().index("training range") < table._repr_html_().index("MAPE")
    caplog.clear()
    table.forecaster("naive").forecast(data)
    assert text in caplog.text


@pytest.mark.slow
def test_a_stored_run_warns_again_and_its_table_verifies(cli, home):
    data = ["dataset=file", f"dataset.path={case_path('leak')}", "dataset.target=y", "dataset.inputs=[y,next]"]
    assert "may hold the target" in cli("run", *data, "model=least_squares")
    printed = cli("reproduce", "compare", *data, "models=[least_squares]", "hydra/launcher=basic")
    assert "1 finished earlier" in printed
    assert "Warning (1 run(s)): The error on 'y' is too small" in printed
    page = (home / "tables/compare/table.md").read_text()
    assert page.index("did best") < page.index("may hold the target") < page.index("## ")
    cli("verify", home / "tables/compare")


def test_a_row_that_is_doubted_in_every_setting_is_named_once():
    rising, steady = (qbench.load_dataset(pd.DataFrame({"y": values})) for values in (NOISE + STEPS, STEADY))
    models = {"mine": Saturating(), "naive": "persistence"}
    everywhere = qbench.compare(models, {"first": rising, "second": rising}, seeds=1)
    assert everywhere.notes[0].startswith("Warning for mine: The test rows leave")
    in_one = qbench.compare(models, {"first": rising, "second": steady}, seeds=1)
    assert in_one.notes[0].startswith("Warning for mine first: The test rows leave")
