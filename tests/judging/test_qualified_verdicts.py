"""A quantum win says when its opponents were not tuned, and a loss under a budget's cap refutes no claim."""

from types import SimpleNamespace

import pytest
from sklearn.linear_model import LinearRegression, Ridge, RidgeCV

from qbench._fitting.model_objects import config_for
from qbench._judging.verdicts import Qualifier
from qbench._report.summary import judged_fields
from qbench._tables.results import FIRST_RULES, has_settings_to_tune
from qbench._tables.spec import RULES, Budget, Claim, Interpretation
from tests.helpers.planted_runs import planted

UNTUNED = "opponents were not tuned"


def judged(results):
    return SimpleNamespace(**judged_fields(results))


def quantum_against_two(size=0.5, tunable=("loser",), n_trials=0):
    results = planted({"winner": size, "rival": 1, "loser": 2})
    results.table.row("winner").kind = "quantum"
    results.table.claims = [Claim("", "winner", ["rival"]), Claim("", "winner", ["rival", "loser"])]
    results.tunable = {(row, "s0") for row in tunable}
    for records in results.runs.values():
        for record in records:
            record.result["trials"] = [{}] * n_trials
    return results


def test_a_quantum_win_says_everywhere_that_its_opponents_were_not_tuned():
    found = judged(quantum_against_two())
    assert [claim.verdict for claim in found.claims] == ["supported", "supported"]
    assert found.claim_qualifiers == [[], [Qualifier.UNTUNED_OPPONENTS]]  # the rival has nothing to tune
    assert [UNTUNED in claim.evidence for claim in found.claims] == [False, True]
    assert found.contest_qualifiers == [[Qualifier.UNTUNED_OPPONENTS]]
    assert found.contests[0].finding == f"lower error, but its {UNTUNED}"
    assert found.contests[0].plain_finding == "lower error"
    assert UNTUNED in found.claims[0].best_classical
    assert found.headlines[0].endswith(f"Its {UNTUNED} (loser).")


@pytest.mark.parametrize("options", [{"n_trials": 8}, {"tunable": ["winner"]}, {"size": 4}])
def test_nothing_is_said_if_they_were_tuned_or_cannot_be_or_the_quantum_model_lost(options):
    assert "tuned" not in repr(judged(quantum_against_two(**options)))


def test_a_claim_over_readings_keeps_the_qualifier():
    results = quantum_against_two()
    reading = Interpretation("one")
    results.table.readings = [reading]
    results.runs = {(row, reading.place(setting)): runs for (row, setting), runs in results.runs.items()}
    results.tunable = {("loser", reading.place("s0"))}
    assert [UNTUNED in claim.evidence for claim in judged(results).claims] == [False, True]


@pytest.mark.parametrize(("networks", "is_said"), [(["winner"], True), (["winner", "loser"], False), ([], False)])
def test_a_quantum_network_that_wins_says_if_no_classical_network_ran(networks, is_said):
    results = quantum_against_two(tunable=[])
    results.networks = {(row, "s0") for row in networks}
    assert judged(results).contest_qualifiers == [[Qualifier.NO_NETWORK] if is_said else []]


def test_which_models_have_something_to_tune():
    tunable = ["nlinear", "rbf_krr", Ridge()]
    fixed = ["persistence", "least_squares", "ets", LinearRegression(), RidgeCV()]
    found = [has_settings_to_tune(config_for(model, ["dataset=lorenz"])) for model in tunable + fixed]
    assert found == [True] * len(tunable) + [False] * len(fixed)


def under_a_budget(rule, sizes, trained=("ours", "rival"), overrides=("trainer.epochs=2",)):
    """The rows whose names end in `_full` are the same models, exempt from the budget."""
    n_settings = 8 if rule == "lower_across_settings" else 1
    results = planted(sizes, n_settings, n_seeds=3)
    results.table.budgets = {"short": Budget("", list(overrides))}
    results.request.budget_name = "short"
    results.table.claims = [Claim("", "ours", ["rival"], rule)]
    for row in results.table.rows:
        row.model = row.name.removesuffix("_full")
        row.exempt_from = ["short"] if row.name.endswith("_full") else []
    for (row, _), records in results.runs.items():
        for record in records:
            record.config = {"trainer": {"epochs": 2}} if row.removesuffix("_full") in trained else {}
    return results


@pytest.mark.parametrize("rule", RULES)
def test_a_loss_under_a_cap_is_inconclusive_and_says_why(rule):
    results = under_a_budget(rule, {"ours": 2, "rival": 1})
    found = judged(results)
    assert found.claims[0].verdict == "inconclusive"
    assert found.claim_qualifiers == [[Qualifier.CAPPED]]
    assert found.claims[0].evidence.endswith("it lost only where a budget capped the training")
    results.rules_version = FIRST_RULES
    assert judged(results).claims[0].verdict == "not supported"


@pytest.mark.parametrize("options", [{"trained": []}, {"overrides": []}, {"overrides": ["trainer.other=1"]}])
def test_a_loss_counts_if_the_budget_changed_neither_run(options):
    results = under_a_budget("lower_everywhere", {"ours": 2, "rival": 1}, **options)
    assert judged(results).claims[0].verdict == "not supported"


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("capped", "full", "verdict"), [(2, 0.5, "supported"), (0.5, 2, "not supported")])
def test_full_runs_of_both_sides_decide_in_place_of_the_capped_ones(rule, capped, full, verdict):
    sizes = {"ours": capped, "rival": 1, "ours_full": full, "rival_full": 1}
    (claim,) = judged(under_a_budget(rule, sizes)).claims
    assert claim.verdict == verdict
    assert "1 of 1 judged on the table's full runs" in claim.evidence


def test_a_full_run_stands_only_for_the_same_model_and_against_another_with_no_cap():
    sizes = {"ours": 2, "rival": 1, "ours_full": 2}
    assert judged(under_a_budget("lower_everywhere", sizes)).claims[0].verdict == "inconclusive"
    against_closed_form = under_a_budget("lower_everywhere", sizes, trained=["ours"])
    assert judged(against_closed_form).claims[0].verdict == "not supported"
    against_closed_form.table.row("ours_full").overrides = ["model.depth=1"]
    assert judged(against_closed_form).claims[0].verdict == "inconclusive"
