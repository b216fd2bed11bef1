"""Judging a paper's claims by the rules in its table config.

A claim is a set of comparisons. It is supported if the model wins them all, not supported if it loses any,
and otherwise inconclusive. A comparison that was not run is neither won nor lost; if none was, there is no verdict.
"""

from typing import NamedTuple

import numpy as np

from qbench.scoring import statistics
from qbench.scoring.verdicts import NOT_RUN, Spread, as_loss
from qbench.tables.comparisons import THESE_SEEDS, compare_runs, has_few_seeds, median, paired_losses
from qbench.tables.planning import Results
from qbench.tables.spec import Claim

SUPPORTED, NOT_SUPPORTED, INCONCLUSIVE = "supported", "not supported", "inconclusive"
WIN, UNDECIDED, LOSS = -1, 0, 1
MOST_DETAILS = 4


class Judgement(NamedTuple):
    claim: str
    verdict: str
    evidence: str


class Bout(NamedTuple):
    """One comparison. `outcome` is None if it was not run."""

    outcome: int | None
    detail: str = ""


def judge_claim(claim: Claim, results: Results) -> Judgement:
    settings = claim.settings or [setting.name for setting in results.table.settings]
    rule = {"lower_error": _by_tests, "lower_across_settings": _by_ranks, "lower_everywhere": _by_spread}[claim.rule]
    bouts = rule(claim, results, settings)
    outcomes = [bout.outcome for bout in bouts]
    if set(outcomes) == {None}:
        return Judgement(claim.text, NOT_RUN, "none of its comparisons was run")
    verdict = NOT_SUPPORTED if LOSS in outcomes else SUPPORTED if set(outcomes) == {WIN} else INCONCLUSIVE
    few_seeds = any(has_few_seeds(results, claim.model, rival, s) for rival in claim.against for s in settings)
    return Judgement(claim.text, verdict, _evidence(bouts) + f"; {THESE_SEEDS}" * few_seeds)


def _evidence(bouts: list[Bout]) -> str:
    if len(bouts) <= MOST_DETAILS and all(bout.detail for bout in bouts):
        return "; ".join(bout.detail for bout in bouts)
    outcomes = [bout.outcome for bout in bouts]
    words = {WIN: "won", LOSS: "lost", UNDECIDED: "undecided", None: NOT_RUN}
    tally = ", ".join(f"{outcomes.count(outcome)} {word}" for outcome, word in words.items() if outcome in outcomes)
    example = next(bout.detail for kind in (LOSS, UNDECIDED, WIN) for bout in bouts if bout.outcome == kind)
    return f"of {len(bouts)} comparisons, {tally}; such as {example}"


def _by_tests(claim: Claim, results: Results, settings: list[str]) -> list[Bout]:
    """Diebold-Mariano over windows, or Wilcoxon over series, and a rank test over seeds, on squared errors."""
    places = [(rival, setting) for setting in settings for rival in claim.against]
    tests = [compare_runs(results, claim.model, *place) for place in places]
    details = [_medians(claim, results, *place, claim.metrics[0]) for place in places]
    return _significant(tests, details)


def _by_ranks(claim: Claim, results: Results, settings: list[str]) -> list[Bout]:
    """Wilcoxon over the settings."""
    tests, details, incomplete = [], [], False
    for metric in claim.metrics:
        for rival in claim.against:
            pairs = paired_losses(results, claim.model, rival, settings, metric)
            tests.append(statistics.wilcoxon(*pairs.T) if len(pairs) else None)
            wins = int((pairs[:, 0] < pairs[:, 1] - 1e-6 * np.abs(pairs[:, 1])).sum())
            incomplete |= 0 < len(pairs) < len(settings)
            details.append(f"better {metric} than {results.table.label(rival)} in {wins} of {len(pairs)}")
    return _significant(tests, details) + [Bout(None, "some settings were not run")] * incomplete


def _by_spread(claim: Claim, results: Results, settings: list[str]) -> list[Bout]:
    """No test: a win is a 90th percentile over seeds below the rival's 10th."""
    bouts = []
    for setting, metric, rival in ((s, m, r) for s in settings for m in claim.metrics for r in claim.against):
        samples = [[as_loss(metric, v) for v in results.values(row, setting, metric)] for row in (claim.model, rival)]
        if not all(samples):
            bouts.append(Bout(None))
            continue
        ours, theirs = map(Spread.of, samples)
        rounding = 1e-4 * max(abs(ours.value), abs(theirs.value))
        outcome = WIN if ours.high < theirs.low - rounding else LOSS if theirs.high < ours.low - rounding else UNDECIDED
        bouts.append(Bout(outcome, _medians(claim, results, rival, setting, metric)))
    return bouts


def _significant(tests: list[statistics.Difference | None], details: list[str]) -> list[Bout]:
    corrected = iter(statistics.holm([test for test in tests if test]))
    bouts = []
    for test, detail in zip(tests, details, strict=True):
        if test is None:
            bouts.append(Bout(None))
        else:
            direction, p_value = next(corrected)
            bouts.append(Bout(direction if p_value < statistics.ALPHA else UNDECIDED, f"{detail} (p = {p_value:.2g})"))
    return bouts


def _medians(claim: Claim, results: Results, rival: str, setting: str, metric: str) -> str:
    ours, theirs = (median(results, row, setting, metric) for row in (claim.model, rival))
    if ours is None or theirs is None:
        return ""
    return f"{metric} {ours:.3g} against {theirs:.3g} for {results.table.label(rival)}" + (setting and f" at {setting}")
