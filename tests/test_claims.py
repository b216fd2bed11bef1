"""Verdicts and a table's statistics, on runs whose errors are planted."""

from types import SimpleNamespace

import numpy as np
import pytest

from qbench.tables.claims import judge_claim
from qbench.tables.comparisons import compare_runs, make_comparisons
from qbench.tables.planning import Results
from qbench.tables.request import Request
from qbench.tables.spec import Claim, Row, Setting, Table

RULES = ["lower_error", "lower_across_settings", "lower_everywhere"]
SIZES = {"winner": 0.5, "rival": 1, "twin": 1, "loser": 2}


def planted(sizes, n_settings=1, n_seeds=10, luck=0.0, seed=0):
    """Each row's errors have its size, times a factor for each seed that spreads by `luck`."""
    random, runs = np.random.default_rng(seed), {}
    settings = [Setting(f"s{index}") for index in range(n_settings)]
    for row, setting in ((r, s.name) for r in sizes for s in settings for _ in range(n_seeds)):
        losses = random.normal(0, sizes[row] * random.lognormal(0, luck), 200) ** 2
        values = {"mse": losses.mean(), "rmse": losses.mean() ** 0.5}
        record = SimpleNamespace(values=values, result={"overlap": 1, "n_test": 200}, window_losses=losses.copy)
        runs.setdefault((row, setting), []).append(record)
    table = Table("", [Row(name) for name in [*sizes, "absent"]], settings=settings, versus="rival")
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


@pytest.mark.parametrize("n_seeds", [1, 3, 10])
def test_a_finding_from_too_few_seeds_says_so(n_seeds):
    results = planted({"winner": 0.5, "rival": 1}, n_seeds=n_seeds)

    def qualified():
        texts = judge_claim(Claim("", "winner", ["rival"]), results).evidence, make_comparisons(results)[0].finding
        return {text.endswith("for these seeds only") for text in texts}

    assert qualified() == {n_seeds < 8}
    results.seeded.clear()
    assert qualified() == {False}


def test_lucky_seeds_are_no_difference_between_equal_models_when_there_are_ten():
    def rejection_rate(n_seeds):
        draws = (planted({"twin": 1, "rival": 1}, n_seeds=n_seeds, luck=0.3, seed=s) for s in range(200))
        return np.mean([compare_runs(results, "twin", "rival", "s0").p_value < 0.05 for results in draws])

    assert rejection_rate(10) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 200)
    assert rejection_rate(1) > 0.3  # which is why such findings carry a warning


def test_a_tables_statistics_give_skill_ratios_and_holms_correction():
    results = planted({**SIZES, "persistence": 4})
    rows = {entry.model: entry for entry in make_comparisons(results)}
    assert (rows["winner"].skill, rows["winner"].ratio) == pytest.approx((1 - 0.5 / 4, 0.5), abs=0.03)
    assert rows["winner"].interval_low < 0.5 < rows["winner"].interval_high
    assert [rows[name].finding for name in SIZES] == ["lower error", "", "no clear difference", "higher error"]
    raw = [compare_runs(results, name, "rival", "s0").p_value for name in rows if name != "rival"]
    assert min(entry.p_holm for entry in rows.values() if entry.versus) == pytest.approx(len(raw) * min(raw))
