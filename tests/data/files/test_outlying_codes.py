"""A repeated outlying number earns a warning, and honest zeros, caps and counts do not."""

import numpy as np
import pandas as pd
import pytest

import qbench
from qbench.data.frames import series_from_frame
from tests.helpers.folders import CASES


def warnings(values, **options):
    return series_from_frame(pd.DataFrame(values), **options).facts.get("warnings", [])


def test_the_warning_names_the_code_and_an_option_that_mends_it():
    path = str(CASES / "code_200.csv")
    (warning,) = qbench.load_dataset("file", path=path).series.facts["warnings"]
    assert "-200 in 33 cells" in warning
    assert "dataset.missing_values=[-200]" in warning
    assert "warnings" not in qbench.load_dataset("file", path=path, sentinels="keep").series.facts
    data = qbench.load_dataset("file", path=path, missing_values=[-200])
    assert qbench.fit("persistence", data).score(data)["rmse"] == pytest.approx(0.9220, abs=5e-5)


@pytest.mark.parametrize("share", [0.02, 0.7])
@pytest.mark.parametrize(
    ("draw", "codes"),
    [
        (lambda random: random.normal(50, 10, 400).round(1), [-1]),
        (lambda random: random.lognormal(5.5, 0.8, 400).round(), [-200]),
        (lambda random: random.normal(0, 5, 400), [-100, -300]),
        (lambda random: random.normal(12, 5, 400).round(1), [888]),
        (lambda random: random.poisson(4, 400), [255]),
        (lambda random: random.integers(1, 6, 400), [-9]),
        (lambda random: random.integers(1, 6, 400), [-7, -8, -9]),
        (lambda random: random.normal(50, 10, 400), [-777, -888]),
        (lambda random: random.normal(0, 5, 400), [777, 888]),
    ],
)
def test_a_code_is_named(draw, codes, share):
    random = np.random.default_rng(0)
    values = draw(random).astype(float)
    cells = max(int(400 * share), 3 * len(codes))
    values[:cells] = np.resize(codes, cells)
    found = warnings({"y": random.permutation(values)})
    assert sorted(float(warning.split()[2]) for warning in found) == sorted(codes)


@pytest.mark.parametrize("code", [-3.4028235e38, 1e30, -99999999])
def test_one_cell_is_enough_if_it_is_very_far(saved, code):
    frame = pd.DataFrame({"y": np.insert(np.random.default_rng(0).normal(50, 10, 100), 30, code)})
    (warning,) = saved(frame).facts["warnings"]
    assert saved(frame, missing_values=[warning.split()[2]]).values[:, 0] == pytest.approx(frame["y"].drop(30))


def test_a_code_is_judged_within_its_own_series():
    random = np.random.default_rng(0)
    values = random.normal(np.repeat(np.arange(-150, 150) * 10, 40), 1)
    values[-40:-30] = -5000
    frame = {"unique_id": np.arange(300).repeat(40), "y": values}
    assert "holds -5000 in 10 cells" in warnings(frame)[0]
    assert not warnings(frame | {"y": np.where(values == -5000, 1490, values).round()})


@pytest.mark.parametrize("rows", [30, 200, 5000])
@pytest.mark.parametrize("seed", range(4))
def test_honest_values_earn_no_warning(rows, seed):
    random = np.random.default_rng(seed)
    level = random.normal(500, 5, rows)
    sometimes = random.random(rows) < 0.15
    columns = {
        "closed": np.where(sometimes, 0, level),
        "standby": np.where(sometimes, 0.5, level),
        "full load": np.where(random.random(rows) < 0.6, 2000, random.random(rows)),
        "humidity": np.minimum(random.normal(85, 15, rows), 100).round(),
        "capped tail": np.minimum(random.lognormal(1, 1.2, rows), 25).round(1),
        "rain": np.where(sometimes, random.exponential(8, rows), 0).round(1),
        "counts": random.negative_binomial(0.3, 0.1, rows),
        "bulk orders": np.where(sometimes, 100, random.poisson(3, rows)),
        "returns": random.poisson(3, rows) - sometimes,
        "frost": random.normal(6, 4, rows).round(),
        "flag": sometimes,
        "price": random.choice([1.99, 2.49, 2.99, 19.99], rows),
        "constant": np.full(rows, -40),
    }
    assert warnings(columns) == []
