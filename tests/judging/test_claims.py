"""Verdicts on claims, and the evidence given for them, on runs whose errors are planted."""

from types import SimpleNamespace

import numpy as np
import pytest

from qbench._judging.claims import check_claim
from qbench._judging.pairwise import PairwiseTests
from qbench._judging.verdicts import CheckStatus, ClaimVerdict, Outcome
from qbench._report.csv_rows import VerdictRow
from qbench._report.summary import judged_fields
from qbench._tables.results import Results
from qbench._tables.spec import Claim, Interpretation
from tests.helpers.planted_runs import SIZES, planted

RULES = ["lower_error", "lower_across_settings", "lower_everywhere"]


def judge_claim(claim, results):
    return VerdictRow.of(check_claim(claim, PairwiseTests(results, [claim])), results.table)


def judged(results):
    return SimpleNamespace(**judged_fields(results))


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


def test_a_claim_and_the_statistics_give_one_comparison_one_p_value_whatever_other_rows_there_are():
    def analysed(sizes):
        results = planted(sizes)
        results.table.claims.append(Claim("", "rival", ["winner"]))
        return judged(results)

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
    (claim,) = judged(results).claims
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
    analysis = judged(Results(one.request, runs, set(runs)))
    assert [claim.across_readings for claim in analysis.claims] == ["all", "some", "none"]
    assert analysis.claims[1].evidence.endswith("it holds in one")
    assert analysis.headlines[0].startswith(
        "2 readings were tried. The closest to the published figures is other (1 of 1"
    )
    assert "a hypothesis" in analysis.headlines[0]


def test_a_verdict_comes_with_its_checks_as_data():
    claim = Claim("", "rival", ["loser", "twin", "winner", "absent"])
    found = check_claim(claim, PairwiseTests(planted(SIZES), [claim]))
    assert found.verdict is ClaimVerdict.NOT_SUPPORTED
    assert [(check.status, check.result and check.result.outcome) for check in found.checks] == [
        (CheckStatus.WON, Outcome.LOWER),
        (CheckStatus.UNDECIDED, Outcome.NO_DIFFERENCE),
        (CheckStatus.LOST, Outcome.HIGHER),
        (CheckStatus.NOT_RUN, None),
    ]


def test_winning_the_settings_that_were_run_does_not_support_a_claim_about_them_all():
    results = planted({"winner": 0.5, "rival": 1}, n_settings=10)
    del results.runs["rival", "s0"]
    row = judge_claim(Claim("", "winner", ["rival"], "lower_across_settings"), results)
    assert row.verdict == "inconclusive"
    assert row.evidence.startswith("better RMSE than rival in 9 of 9: lower error, ratio 0.")
    assert row.evidence.endswith("; some settings were not run")


def test_a_claim_that_no_reading_ran_still_stands_beside_the_best_classical_model():
    one = planted({"circuit": 0.5, "rival": 1})
    one.table.rows[0].kind = "quantum"
    one.table.readings = [Interpretation("one")]
    one.table.claims.append(Claim("", "circuit", ["absent"]))
    runs = {(row, "reading=one,s0"): records for (row, _), records in one.runs.items()}
    (claim,) = judged(Results(one.request, runs, set(runs))).claims
    assert (claim.verdict, claim.across_readings) == ("not run", "")
    assert claim.best_classical.startswith("Against the best classical model, rival: lower error")
