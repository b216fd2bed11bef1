"""The Model Confidence Set keeps the rows that may be the best, and says why where it cannot tell."""

import numpy as np
import pytest
from arch.bootstrap import MCS
from scipy.signal import lfilter

from qbench._judging.confidence_sets import find_confidence_sets
from qbench._judging.verdicts import Qualifier
from qbench._report.confidence_set_grid import confidence_set_grid
from qbench._report.summary import Summary, judged_fields
from qbench.scoring import _confidence_set
from tests.helpers.planted_runs import SIZES, over_series, planted


def summary_of(results):
    labels = {row.name: row.name.title() for row in results.table.rows}
    return Summary("", "", "", "paper", "", [], [], labels, False, **judged_fields(results))


def squared_errors(sizes, n):
    return (np.array(sizes)[:, None] * np.random.default_rng(0).normal(size=(len(sizes), n))) ** 2


def test_every_row_has_its_p_value_and_the_set_is_put_into_words():
    summary = summary_of(planted({"rival": 1, "twin": 1, "loser": 2}))
    p_values = {row.model: row.mcs_p for row in summary.comparisons}
    assert max(p_values["rival"], p_values["twin"]) == 1  # the rival is the row that the others are tested against
    assert p_values["loser"] == 0
    assert confidence_set_grid(summary).rows == [["s0", "Rival; Twin", "Loser"]]


def test_the_p_values_are_those_of_arch():
    losses = squared_errors([1, 1.05, 1.1, 1.2], 216)
    direct = MCS(losses.T, 0.05, 1000, block_size=6, method="R", bootstrap="stationary", seed=0)
    direct.compute()
    ours = _confidence_set.over_windows(losses, overlap=1)
    assert ours == direct.pvalues["Pvalue"].sort_index().tolist()
    assert ours == _confidence_set.over_windows(1e-200 * losses, overlap=1)


def test_a_long_test_in_batches_gives_about_the_p_values_of_the_whole():
    losses = squared_errors([1, 1.02, 1.03, 1.2], 2500)
    direct = MCS(losses.T, 0.05, 1000, block_size=14, seed=1)
    direct.compute()
    expected = direct.pvalues["Pvalue"].sort_index().tolist()
    assert _confidence_set.over_windows(losses, overlap=1) == pytest.approx(expected, abs=0.07)  # 3 standard errors


def test_overlapping_windows_seldom_cost_an_equally_good_model_its_place(monkeypatch):
    monkeypatch.setattr(_confidence_set, "RESAMPLES", 100)
    random = np.random.default_rng(0)
    samples = lfilter(np.ones(12), 1, random.normal(size=(100, 2, 412)))[..., 12:] ** 2
    dropped = np.array([_confidence_set.over_windows(losses, overlap=12) for losses in samples]) < 0.05
    assert dropped.mean() < 0.08  # with blocks of one window, it is a quarter


@pytest.mark.filterwarnings("error")
def test_equal_parallel_exact_and_diverged_losses_need_no_variance():
    first, second = squared_errors([1, 1.05], 100)
    alone = _confidence_set.over_windows(np.array([first, second]), 1)
    crowded = np.array([first, second, first, first * (1 + 1e-9), second + 0.01, 1e250 * (1 + first)])
    assert _confidence_set.over_windows(crowded, 1) == [*alone, alone[0], alone[0], 0, 0]
    assert _confidence_set.over_windows(np.array([0 * first, first, 0 * first]), 1) == [1, 0, 1]
    assert _confidence_set.over_windows(np.zeros((2, 50)), 1) == [1, 1]
    assert _confidence_set.over_series(np.array([0 * first, first, 0 * first])) == [1, 0, 1]


def test_no_series_counts_for_its_size():
    (found,) = find_confidence_sets(over_series({"a": 0.9, "b": 1, "naive": 2}))
    assert (found.kept, found.dropped) == (["a"], ["b", "naive"])


def test_a_random_model_with_one_seed_is_left_out_and_named():
    results = planted(SIZES, n_seeds=1)
    results.seeded = {("winner", "s0")}
    summary = summary_of(results)
    assert [row.mcs_p is None for row in summary.comparisons] == [True, False, False, False]
    assert confidence_set_grid(summary).rows[0][2:] == ["Loser", "Winner (one seed)"]


def test_a_row_whose_errors_drift_is_left_out():
    results = planted(SIZES, n_seeds=2)
    for record in results.runs["loser", "s0"]:
        record.window_losses = np.linspace(1, 100, 200).copy
    (found,) = find_confidence_sets(results)
    assert (found.kept, found.left_out) == (["winner"], {"loser": Qualifier.SLOW_ERRORS})


def test_there_is_no_set_without_enough_comparable_data():
    overlapping = planted(SIZES, n_seeds=2)
    for records in overlapping.runs.values():
        records[0].result["overlap"] = 11
    for results, reason in [
        (overlapping, "too few test windows"),
        (planted(SIZES, n_seeds=1), "one seed"),
        (over_series({"a": 1, "naive": 2}, n_series=19), "too few series"),
        (over_series({"a": 1, "b": 1, "naive": 2}, checksums={"b": "other"}), "scored on other series"),
    ]:
        (found,) = find_confidence_sets(results)
        assert not found.p_values
        summary = Summary("", "", "", "", "", [], [], {}, False, [], [], [], confidence_sets=[found])
        assert confidence_set_grid(summary).rows[0][-2:] == ["There is no set", f"Every model ({reason})"]
