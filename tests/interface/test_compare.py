"""`qbench.compare`: its numbers against scikit-learn and the command, its rows, and what it refuses."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, Ridge

import qbench
from qbench.errors import Incompatible, RunFailed, UserError

HOSTILE = '<img src=x onerror="alert(1)"> & $x'


class Mean(qbench.Model):
    def __init__(self, shrink=1.0):
        self.shrink = shrink

    def fit(self, train, validation=None):
        self.level = self.shrink * train.targets.mean(0)

    def predict(self, inputs):
        return np.broadcast_to(self.level, (len(inputs), *self.level.shape))


class Noisy(Mean):
    def fit(self, train, validation=None):
        self.level = train.targets.mean(0) + np.random.normal(0, 0.01)


class Raises(Mean):
    def fit(self, train, validation=None):
        raise KeyError("no such weight")


class WrongShape(Mean):
    def predict(self, inputs):
        return np.zeros((len(inputs), 5, 2))


class Refuses(Mean):
    def check(self, shape, n_train):
        raise Incompatible("It needs three channels.")


class FailsWithSeedOne(Mean):
    def __init__(self, seed=0):
        self.seed, self.shrink = seed, 1.0

    def fit(self, train, validation=None):
        if self.seed == 1:
            raise UserError("It diverged.")
        super().fit(train)


@pytest.fixture(scope="module")
def data(frame):
    return qbench.load_dataset(frame[["y"]], lookback=3)


@pytest.fixture(scope="module")
def table(data):
    models = {"linear": LinearRegression(), HOSTILE: Noisy(), "last": "persistence", "raises": Raises()}
    models |= {"shape": WrongShape(), "refuses": Refuses(), "once": FailsWithSeedOne()}
    near = qbench.Metric(lambda actual, forecast: np.mean(abs(actual - forecast) < 0.2), "near", True)
    claim = {"model": "linear", "against": "last"}
    return qbench.compare(models, data, metrics=["rmse", near], claims=claim, title=HOSTILE, decimals={"rmse": 2})


def value(table, model, metric="rmse", setting=""):
    return table.cells.set_index(["model", "setting", "metric"]).loc[(model, setting, metric), "value"]


@pytest.mark.slow
def test_the_figures_are_those_of_scikit_learn(table, frame):
    y = frame["y"].to_numpy()
    windows = np.lib.stride_tricks.sliding_window_view(y[:-1], 3)
    errors = LinearRegression().fit(windows[:137], y[3:140]).predict(windows[-40:]) - y[-40:]
    assert value(table, "linear") == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert value(table, "linear", "near") == np.mean(abs(errors) < 0.2)
    naive = np.sqrt(np.mean(np.diff(y)[-40:] ** 2))
    own = table.statistics.set_index("model").loc["linear"]
    assert (own["versus"], own["ratio"]) == ("last", pytest.approx(own["rmse"] / naive))
    assert own["skill"] == pytest.approx(1 - own["rmse"] / naive)
    assert table.claims[["claim", "verdict"]].to_numpy().tolist() == [["linear beats last.", "supported"]]
    forecasts = table.forecasts("linear").query("part == 'test'")
    assert (forecasts["forecast y"] - forecasts["actual y"]).tolist() == pytest.approx(errors)


def test_only_a_random_model_gets_every_seed_and_each_is_that_of_fit(table, data):
    runs = table.runs
    assert runs.groupby("model").size().to_dict() == {"linear": 1, HOSTILE: 3, "last": 1, "once": 2}
    expected = qbench.fit(Noisy(), data, seed=2).score(data)["rmse"]
    assert runs[runs["model"] == HOSTILE].set_index("seed")["rmse"][2] == expected
    assert table.forecaster(HOSTILE, seed=2).score(data)["rmse"] == expected


def test_a_failing_row_keeps_its_reason_and_loses_no_other(table):
    assert table.failures.keys() == {"raises", "shape", "refuses", "once"}
    assert "no such weight" in table.failures["raises"]
    assert "(40, 5, 2)" in table.failures["shape"]
    assert set(table.cells.query("verdict == 'not run'")["model"]) == {"raises", "shape", "refuses"}
    for text in (str(table), table._repr_html_()):
        assert "Not run: refuses. It needs three channels." in text
        assert "Failed: once, 1 of 3 seeds. It diverged." in text
    with pytest.raises(UserError, match="no such weight"):
        table.forecaster("raises")


def test_with_no_finished_run_the_cause_is_raised(data):
    with pytest.raises(RunFailed, match="no such weight"):
        qbench.compare(Raises(), data)


def test_a_notebook_shows_users_text_as_text(table):
    class Page(HTMLParser):
        tags, text = set(), ""

        def handle_starttag(self, tag, attrs):
            self.tags.add(tag)

        def handle_data(self, data):
            self.text += data

    page = Page()
    page.feed(table._repr_html_())
    assert "table" in page.tags and "img" not in page.tags
    assert page.text.count(HOSTILE) >= 2
    assert "\x1b" not in str(table)


@pytest.mark.slow
def test_saved_files_verify_open_again_and_keep_the_users(table, tmp_path, home):
    folder = tmp_path / "paper"
    folder.mkdir()
    (folder / "notes.txt").write_text("mine")
    table.save(folder, figure_format="pdf")
    assert (folder / "ranking.pdf").read_bytes().startswith(b"%PDF")
    assert qbench.verify(folder)
    assert (folder / "table-manuscript.tex").read_text() == table.to_latex()
    assert re.search(r"linear & \\best\{0\.\d\d\}", table.to_latex())
    assert (folder / "table.md").read_text() == table.to_markdown()
    for name, ours in (("table", table.cells), ("statistics", table.statistics)):
        stored = pd.read_csv(folder / f"{name}.csv")
        assert list(stored.columns) == list(ours.columns)
        pd.testing.assert_frame_equal(stored[ours.select_dtypes("number").columns], ours.select_dtypes("number"))
    pd.testing.assert_frame_equal(qbench.Table.load(folder).cells, table.cells)
    assert table.figures["ranking"]._repr_png_().startswith(b"\x89PNG")

    (folder / "table.csv").write_text(
        (folder / "table.csv").read_text().replace("linear,,rmse,,0.", "linear,,rmse,,9.")
    )
    assert "table.csv" in qbench.verify(folder).differences[0]
    with pytest.raises(UserError, match=r"table\.csv is in the way"):
        table.save(folder)
    assert (folder / "notes.txt").read_text() == "mine"
    assert not home.exists()


def test_objects_that_look_alike_stay_apart_and_nothing_is_stored(data, home):
    def constant(level):
        class Constant(Mean):
            def fit(self, train, validation=None):
                self.level = np.full(train.targets.shape[1:], level)

        return Constant()

    table = qbench.compare({"low": constant(0.1), "high": constant(5.0), "last": "persistence"}, data)
    assert value(table, "low") < value(table, "high")
    assert not home.exists()


@pytest.mark.slow
def test_overrides_reach_the_rows_that_have_the_key_and_a_rows_own_win(frame):
    both = {f"h={steps}": qbench.load_dataset(frame, target="y", horizon=steps) for steps in (1, 2)}
    table = qbench.compare(
        {"heavy": Ridge(), "light": Ridge(), "last": "persistence"},
        both,
        overrides={"model.alpha": 100},
        row_overrides={"light": ["model.alpha=0.01", "dataset.inputs=[y]"]},
    )
    assert value(table, "heavy", setting="h=1") == qbench.fit(Ridge(100), both["h=1"]).score(both["h=1"])["rmse"]
    narrow = qbench.load_dataset(frame, target="y", inputs=["y"], horizon=2)
    assert value(table, "light", setting="h=2") == qbench.fit(Ridge(0.01), narrow).score(narrow)["rmse"]


def test_quantum_rows_are_detected_or_declared(data):
    import pennylane as qml

    circuit = qml.QNode(lambda: qml.expval(qml.Z(0)), qml.device("default.qubit", wires=1))

    class Calls(Mean):
        def predict(self, inputs):
            return super().predict(inputs) * circuit()

    models = {"calls": Calls(), "said": Mean(0.9), "qnn": "qnn", "plain": Mean(), "last": "persistence"}
    table = qbench.compare(models, data, kinds={"said": "quantum"}, overrides="trainer.epochs=1", seeds=1)
    assert "Counted as quantum: calls; qnn." in table.notes
    assert "the naive forecast" in table.headlines[0] and set(table.statistics["versus"]) == {"last", ""}


@pytest.mark.parametrize(
    ("models", "arguments", "message"),
    [
        ([], {}, "at least one model"),
        ([Mean(), Mean()], {}, "Two models are called Mean"),
        ({"odd": object()}, {}, "In the row odd: .* is not a qbench model"),
        (["persistance"], {}, "Unknown model 'persistance'"),
        (Raises(), {"seeds": 0}, "seeds must be"),
        (Raises(), {"metrics": ["RMES".lower()]}, "rmse"),
        (Raises(), {"horizon": 2}, "no argument horizon"),
        (Raises(), {"versus": "other"}, "Unknown row 'other'"),
        (Raises(), {"kinds": {"Raises": "hybrid"}}, "Unknown kind"),
        (Raises(), {"claims": ["it wins"]}, "A claim is a dict"),
        (Raises(), {"overrides": ["model.shrnk=2"]}, "No model of this table has the key"),
        (Raises(), {"overrides": ["dataset.missing=ffill"]}, "The frame has been read"),
        (Raises(), {"row_overrides": {"Raises": "seed=3"}}, "cannot set seed"),
    ],
)
def test_a_mistake_is_refused_before_any_fit(data, models, arguments, message):
    with pytest.raises(UserError, match=message):
        qbench.compare(models, data, **arguments)
