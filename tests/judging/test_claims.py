"""Verdicts and a table's statistics, on runs whose errors are planted."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from qbench._judging.analysis import analyse
from qbench._judging.claims import judge_claim
from qbench._judging.raw_tests import compare_runs
from qbench._judging.versus_rows import make_comparisons
from qbench._report.sentences.headlines import headlines
from qbench._tables.request import Request
from qbench._tables.results import Results
from qbench._tables.spec import Claim, Interpretation, Row, Setting, TableSpec

RULES = ["lower_error", "lower_across_settings", "lower_everywhere"]
SIZES = {"winner": 0.5, "rival": 1, "twin": 1, "loser": 2}


def planted(sizes, n_settings=1, n_seeds=10, luck=0.0, seed=0):
    """Each row's errors have its size, times a factor for each seed that spreads by `luck`."""
    random, runs = np.random.default_rng(seed), {}
    settings = [Setting(f"s{index}") for index in range(n_settings)]
    for row, setting in ((r, s.name) for r in sizes for s in settings for _ in range(n_seeds)):
        losses = random.normal(0, sizes[row] * random.lognormal(0, luck), 200) ** 2
        values = {"mse": losses.mean(), "rmse": losses.mean() ** 0.5, "n_parameters": len(row), "fit_seconds": 2}
        result = {"overlap": 1, "n_test": 200, "key": random.random(), "fit_seconds": 2}
        record = SimpleNamespace(values=values, result=result, window_losses=losses.copy)
        runs.setdefault((row, setting), []).append(record)
    table = TableSpec("", [Row(name) for name in [*sizes, "absent"]], settings=settings, versus="rival")
    return Results(Request(table, []), runs, set(runs))


@pytest.mark.parametrize("rule", RULES)
def test_a_planted_winner_loser_and_tie_get_the_three_verdicts(rule):
    results = planted(SIZES, n_settings=10)

    def verdict(model, *rivals):
        return judge_claim(Claim("", model, list(rivals), rule), results).verdict

    assert verdict("winner", "rival") == "supported"
    assert verdict("loser", "rival") == "not supported"
    assert verdict("twin", "rival") == "inconclusive"
    assert verdict("winner", "rival", "absent") == "inconclusive"
    assert verdict("winner", "absent") == "not run"


@pytest.mark.parametrize("n_seeds", [3, 10])
def test_a_finding_from_too_few_seeds_says_so(n_seeds):
    results = planted({"winner": 0.5, "rival": 1}, n_seeds=n_seeds)

    def qualified():
        texts = judge_claim(Claim("", "winner", ["rival"]), results).evidence, make_comparisons(results)[0].finding
        return {"for these seeds only" in text for text in texts}

    assert qualified() == {n_seeds < 8}
    results.seeded.clear()
    assert qualified() == {False}


@pytest.mark.parametrize("n_seeds", [1, 2, 3, 10])
def test_lucky_seeds_are_no_difference_between_equal_models(n_seeds):
    draws = (planted({"twin": 1, "rival": 1}, n_seeds=n_seeds, luck=0.3, seed=s) for s in range(200))
    rate = np.mean([compare_runs(results, "twin", "rival", "s0").p_value < 0.05 for results in draws])
    assert rate < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 200)


@pytest.mark.parametrize("rule", [*RULES, "no_worse"])
@pytest.mark.parametrize(("model", "verdict"), [("winner", "supported"), ("loser", "not supported")])
def test_no_claim_is_won_or_lost_on_one_seed_of_a_random_model(rule, model, verdict):
    results, claim = planted(SIZES, n_settings=10, n_seeds=1), Claim("", model, ["rival"], rule)
    assert judge_claim(claim, results).verdict == "inconclusive"
    assert "too little data to say (one seed)" in judge_claim(claim, results).evidence
    results.seeded.clear()
    assert judge_claim(claim, results).verdict == verdict


@pytest.mark.parametrize(("spread", "verdict"), [(1.009, "supported"), (1.02, "inconclusive")])
def test_one_seed_is_enough_if_three_agree_within_one_percent_in_another_setting(spread, verdict):
    results = planted({"winner": 0.5, "rival": 1}, n_settings=2, n_seeds=3)
    del results.runs["rival", "s1"][1:]
    for record, mse in zip(results.runs["rival", "s0"], (1, 1, spread), strict=True):
        record.values["mse"] = mse
    assert judge_claim(Claim("", "winner", ["rival"], settings=["s1"]), results).verdict == verdict


@pytest.mark.parametrize("rule", ["lower_across_settings", "lower_everywhere"])
@pytest.mark.parametrize(("spread", "verdict"), [(1.009, "supported"), (1.02, "inconclusive")])
def test_the_three_seeds_must_agree_in_the_metric_that_is_judged_too(rule, spread, verdict):
    results = planted({"winner": 0.5, "rival": 1}, n_settings=10, n_seeds=3)
    del results.runs["rival", "s1"][1:]
    for (row, _), records in results.runs.items():
        for record, factor in zip(records, (1, 1, spread), strict=False):
            record.values |= {"mse": SIZES[row], "mae": SIZES[row] * factor}
    assert judge_claim(Claim("", "winner", ["rival"], rule, metrics=["mae"]), results).verdict == verdict


@pytest.mark.parametrize(("size", "verdict"), [(0.95, "supported"), (1.1, "inconclusive"), (1.3, "not supported")])
def test_being_competitive_is_being_no_worse_than_the_margin(size, verdict):
    results = planted({"model": size, "rival": 1})
    assert judge_claim(Claim("", "model", ["rival"], "no_worse"), results).verdict == verdict


@pytest.mark.parametrize(("factor", "least", "most"), [(1, 0, 0.07), (1000, 0.9, 1)])
def test_a_huge_ratio_stands_on_its_interval_and_equal_models_do_not(factor, least, most):
    random, results, found = np.random.default_rng(0), planted({"model": 1, "rival": 1}, n_seeds=1), []
    results.seeded.clear()
    for _ in range(100):
        for (record,), size in zip(results.runs.values(), (factor, 1), strict=True):
            losses = size * lfilter([1], [1, -0.8], random.standard_t(2, 200)) ** 2
            record.window_losses, record.values = losses.copy, {"mse": losses.mean(), "rmse": losses.mean() ** 0.5}
        found.append(make_comparisons(results)[0].finding)
    assert least <= np.mean([finding.startswith(("higher", "lower")) for finding in found]) <= most


def test_a_wide_interval_is_too_little_data_and_not_no_difference():
    findings = [make_comparisons(planted({"twin": 1, "rival": 1}, luck=luck))[0] for luck in (0, 0.6)]
    assert [entry.finding for entry in findings] == ["no clear difference", "too little data to say"]
    assert all(entry.ratio_low < entry.ratio < entry.ratio_high for entry in findings)


def test_a_claim_and_the_statistics_give_one_comparison_one_p_value_whatever_other_rows_there_are():
    def analysed(sizes):
        results = planted(sizes)
        results.table.claims.append(Claim("", "rival", ["winner"]))
        return analyse(results)

    alone, crowded = analysed({"winner": 0.5, "rival": 1}), analysed(SIZES)
    assert alone.comparisons[0].p_holm == crowded.comparisons[0].p_holm
    assert f"higher error, ratio {1 / crowded.comparisons[0].ratio:.3g}" in crowded.claims[0].evidence
    assert f"p = {crowded.comparisons[0].p_holm:.2g}" in crowded.claims[0].evidence


@pytest.mark.parametrize("rule", ["lower_error", "no_worse"])
def test_a_ratio_beside_another_metric_says_that_it_is_of_rmses(rule):
    results = planted(SIZES)
    ours, theirs = (np.median(results.values(row, "s0", "rmse")) for row in ("winner", "rival"))
    evidence = judge_claim(Claim("", "winner", ["rival"], rule, metrics=["mse"]), results).evidence
    assert evidence.startswith("MSE ")
    assert f"RMSE ratio {ours / theirs:.3g} [" in evidence


def test_beside_a_supported_claim_stands_the_best_classical_model_with_its_size_and_time():
    results = planted({"circuit": 0.5, "rival": 1, "trees": 0.25})
    results.table.rows[0].kind = "quantum"
    results.table.claims.append(Claim("", "circuit", ["rival"]))
    (claim,) = analyse(results).claims
    assert claim.verdict == "supported"
    assert claim.best_classical.startswith("Against the best classical model, trees: higher error, ratio ")
    assert claim.best_classical.endswith("circuit has 7 parameters and fits in 2 s, trees 5 and 2 s")


def test_a_claim_holds_in_all_some_or_none_of_the_readings_and_the_closest_is_a_hypothesis():
    one, other = planted({"a": 0.5, "b": 0.5, "c": 2, "rival": 1}), planted({"a": 0.4, "b": 2, "c": 2, "rival": 1})
    table = one.table
    table.readings, table.metrics = [Interpretation("one"), Interpretation("other")], ["rmse"]
    table.claims, table.published = [Claim(row, row, ["rival"]) for row in "abc"], {"s0": {"b": {"rmse": 2}}}
    parts = {"one": one, "other": other}
    runs = {(row, f"reading={name},s0"): found for name in parts for (row, _), found in parts[name].runs.items()}
    analysis = analyse(Results(one.request, runs, set(runs)))
    assert [claim.across_readings for claim in analysis.claims] == ["all", "some", "none"]
    assert analysis.claims[1].evidence.endswith("it holds in one")
    assert analysis.headlines[0].startswith(
        "2 readings were tried. The closest to the published figures is other (1 of 1"
    )
    assert "a hypothesis" in analysis.headlines[0]


def test_a_tables_statistics_give_skill_ratios_and_holms_correction():
    results = planted({**SIZES, "persistence": 4})
    rows = {entry.model: entry for entry in make_comparisons(results)}
    assert (rows["winner"].skill, rows["winner"].ratio) == pytest.approx((1 - 0.5 / 4, 0.5), abs=0.03)
    assert rows["winner"].interval_low < 0.5 < rows["winner"].interval_high
    assert [rows[name].finding for name in SIZES] == ["lower error", "", "no clear difference", "higher error"]
    raw = [compare_runs(results, name, "rival", "s0").p_value for name in rows if name != "rival"]
    assert min(entry.p_holm for entry in rows.values() if entry.versus) == pytest.approx(len(raw) * min(raw))


def over_series(sizes, n_series=40, checksums=None):
    """One seed of each row on series whose sizes differ by orders of magnitude."""
    random, runs = np.random.default_rng(0), {}
    scales = 10 ** random.uniform(0, 8, n_series)
    for row, size in sizes.items():
        losses = scales * size**2 * random.lognormal(0, 0.2, n_series)
        values = {"mse": losses.mean(), "rmse": np.sqrt(losses).mean()}
        result = {"n_test": n_series, "n_series": n_series, "series_checksum": (checksums or {}).get(row)}
        runs[row, ""] = [SimpleNamespace(values=values, result=result, window_losses=losses.copy)]
    rows = [Row(name, kind=name if name in ("quantum", "naive") else "classical") for name in sizes]
    return Results(Request(TableSpec("", rows, versus="naive"), []), runs)


def test_many_series_are_tested_over_series_if_there_are_enough_and_they_are_the_same():
    def findings(**options):
        return [row.finding for row in make_comparisons(over_series({"a": 0.5, "b": 1, "naive": 1}, **options))][:2]

    assert findings() == ["lower error", "no clear difference"]
    assert findings(n_series=5) == ["too little data to say (too few series)"] * 2
    assert findings(checksums={"a": "other"})[0] == "scored on other series"


@pytest.mark.parametrize(
    ("quantum", "trees", "opening", "ending"),
    [
        (0.3, 0.6, "quantum did best", "and clearly beats the naive forecast (naive); a quantum model, quantum, cl"),
        (2.0, 0.6, "trees did best", "(naive); no quantum model clearly beats the best classical one (trees)."),
        (2.0, 3.0, "naive did best", "so no model beats the naive forecast; no quantum model clearly beats"),
    ],
)
def test_a_ranking_opens_with_a_sentence_on_the_naive_forecast_and_the_quantum_models(quantum, trees, opening, ending):
    (sentence,) = headlines(over_series({"quantum": quantum, "trees": trees, "naive": 1}))
    assert sentence.startswith(opening)
    assert ending in sentence


def test_a_narrow_lead_is_not_called_clear_and_a_table_without_kinds_has_no_sentence():
    results = over_series({"quantum": 1, "naive": 1})
    results.runs["quantum", ""][0].values["rmse"] = 0.99 * results.values("naive", "", "rmse")[0]
    assert "does not clearly beat the naive forecast (naive); no quantum model clearly" in headlines(results)[0]
    assert headlines(planted(SIZES)) == []


def test_more_seeds_never_cost_a_clear_win_over_a_model_that_has_none():
    results = planted({"winner": 0.25, **{f"row{i}": 1 for i in range(30)}, "rival": 1}, n_seeds=8)
    del results.runs["rival", "s0"][1:]
    results.seeded.remove(("rival", "s0"))
    assert make_comparisons(results)[0].finding == "lower error"


def test_winning_on_most_series_is_no_win_if_the_others_are_lost_by_far():
    results = over_series({"a": 1, "naive": 1}, n_series=100)
    (ours,), (theirs,) = results.runs.values()
    losses = theirs.window_losses() * np.where(np.arange(100) % 10, 0.9, 1e4)
    ours.window_losses, ours.values = losses.copy, {"mse": losses.mean(), "rmse": np.sqrt(losses).mean()}
    assert make_comparisons(results)[0].finding == "no clear difference (the test and the ratio point opposite ways)"


def test_rows_that_forecast_other_values_are_not_tested_against_each_other():
    results = planted({"winner": 0.5, "rival": 1})
    for (row, _), records in results.runs.items():
        records[0].result["targets_checksum"] = row
    assert make_comparisons(results)[0].finding == "scored on other windows"
