"""Comparing one row with another, on runs whose errors are planted."""

import numpy as np
import pytest
from scipy.signal import lfilter

from qbench._judging.claims import check_claim
from qbench._judging.pairwise import PairwiseTests
from qbench._judging.row_statistics import make_versus_rows
from qbench._judging.uncorrected_comparison import compare_runs
from qbench._judging.verdicts import Outcome, Qualifier
from qbench._report.csv_rows import StatisticsRow, VerdictRow
from qbench._tables.spec import Claim
from tests.helpers.planted_runs import SIZES, over_series, planted


def judge_claim(claim, results):
    return VerdictRow.of(check_claim(claim, PairwiseTests(results, [claim])), results.table)


def statistics_rows(results):
    return [StatisticsRow.of(row) for row in make_versus_rows(PairwiseTests(results))]


@pytest.mark.parametrize("n_seeds", [3, 10])
def test_a_finding_from_too_few_seeds_says_so(n_seeds):
    results = planted({"winner": 0.5, "rival": 1}, n_seeds=n_seeds)

    def qualified():
        texts = judge_claim(Claim("", "winner", ["rival"]), results).evidence, statistics_rows(results)[0].finding
        return {"for these seeds only" in text for text in texts}

    assert qualified() == {n_seeds < 8}
    results.seeded.clear()
    assert qualified() == {False}


@pytest.mark.slow
@pytest.mark.parametrize("n_seeds", [1, 2, 3, 10])
def test_lucky_seeds_are_no_difference_between_equal_models(n_seeds):
    draws = (planted({"twin": 1, "rival": 1}, n_seeds=n_seeds, luck=0.3, seed=s) for s in range(200))
    rate = np.mean([compare_runs(results, "twin", "rival", "s0").p_value < 0.05 for results in draws])
    assert rate < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 200)


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "least", "most"), [(1, 0, 0.07), (1000, 0.9, 1)])
def test_a_huge_ratio_stands_on_its_interval_and_equal_models_do_not(factor, least, most):
    random, results, found = np.random.default_rng(0), planted({"model": 1, "rival": 1}, n_seeds=1), []
    results.seeded.clear()
    for _ in range(100):
        for (record,), size in zip(results.runs.values(), (factor, 1), strict=True):
            losses = size * lfilter([1], [1, -0.8], random.standard_t(2, 200)) ** 2
            record.window_losses, record.values = losses.copy, {"mse": losses.mean(), "rmse": losses.mean() ** 0.5}
        found.append(statistics_rows(results)[0].finding)
    assert least <= np.mean([finding.startswith(("higher", "lower")) for finding in found]) <= most


def test_a_wide_interval_is_too_little_data_and_not_no_difference():
    findings = [statistics_rows(planted({"twin": 1, "rival": 1}, luck=luck))[0] for luck in (0, 0.6)]
    assert [entry.finding for entry in findings] == ["no clear difference", "too little data to say"]
    assert all(entry.ratio_low < entry.ratio < entry.ratio_high for entry in findings)


def test_a_tables_statistics_give_skill_ratios_and_holms_correction():
    results = planted({**SIZES, "persistence": 4})
    rows = {entry.model: entry for entry in statistics_rows(results)}
    assert (rows["winner"].skill, rows["winner"].ratio) == pytest.approx((1 - 0.5 / 4, 0.5), abs=0.03)
    assert rows["winner"].interval_low < 0.5 < rows["winner"].interval_high
    assert [rows[name].finding for name in SIZES] == ["lower error", "", "no clear difference", "higher error"]
    raw = [compare_runs(results, name, "rival", "s0").p_value for name in rows if name != "rival"]
    assert min(entry.p_holm for entry in rows.values() if entry.versus) == pytest.approx(len(raw) * min(raw))


def test_many_series_are_tested_over_series_if_there_are_enough_and_they_are_the_same():
    def findings(**options):
        return [row.finding for row in statistics_rows(over_series({"a": 0.5, "b": 1, "naive": 1}, **options))][:2]

    assert findings() == ["lower error", "no clear difference"]
    assert findings(n_series=5) == ["too little data to say (too few series)"] * 2
    assert findings(checksums={"a": "other"})[0] == "scored on other series"


def test_more_seeds_never_cost_a_clear_win_over_a_model_that_has_none():
    results = planted({"winner": 0.25, **{f"row{i}": 1 for i in range(30)}, "rival": 1}, n_seeds=8)
    del results.runs["rival", "s0"][1:]
    results.seeded.remove(("rival", "s0"))
    assert statistics_rows(results)[0].finding == "lower error"


def test_winning_on_most_series_is_no_win_if_the_others_are_lost_by_far():
    results = over_series({"a": 1, "naive": 1}, n_series=100)
    (ours,), (theirs,) = results.runs.values()
    losses = theirs.window_losses() * np.where(np.arange(100) % 10, 0.9, 1e4)
    ours.window_losses, ours.values = losses.copy, {"mse": losses.mean(), "rmse": np.sqrt(losses).mean()}
    assert statistics_rows(results)[0].finding == "no clear difference (the test and the ratio point opposite ways)"


def test_rows_that_forecast_other_values_are_not_tested_against_each_other():
    results = planted({"winner": 0.5, "rival": 1})
    for (row, _), records in results.runs.items():
        records[0].result["targets_checksum"] = row
    assert statistics_rows(results)[0].finding == "scored on other windows"


def test_the_other_row_sees_the_opposite_outcome_with_the_same_qualifier():
    tests = PairwiseTests(planted(SIZES, n_seeds=3))
    ours, theirs = tests.compare("winner", "rival", "s0"), tests.compare("rival", "winner", "s0")
    assert (ours.outcome, theirs.outcome) == (Outcome.LOWER, Outcome.HIGHER)
    assert ours.qualifier is theirs.qualifier is Qualifier.THESE_SEEDS
    assert (ours.ratio, ours.low, ours.p_holm) == pytest.approx((1 / theirs.ratio, 1 / theirs.high, theirs.p_holm))
    assert tests.compare("winner", "absent", "s0") is None
