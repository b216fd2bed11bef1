"""Judging a paper's claims by the rules in its table config.

A claim is a set of comparisons. It is supported if the model wins them all, not supported if it loses any,
and otherwise inconclusive. A comparison that was not run is neither won nor lost; if none was, there is no verdict.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qbench._judging.pairwise import ALL_SETTINGS, THESE_SEEDS, TOO_LITTLE, Findings, ratio_text
from qbench._judging.pairwise_tests import ONE_SEED, has_few_seeds, has_one_seed, paired_losses
from qbench._tables.results import Results
from qbench._tables.spec import Claim
from qbench.scoring.verdicts import NOT_RUN, Spread, as_loss, metric_name

SUPPORTED, NOT_SUPPORTED, INCONCLUSIVE = "supported", "not supported", "inconclusive"
WIN, UNDECIDED, LOSS = -1, 0, 1
MOST_DETAILS = 4


class Judgement(NamedTuple):
    """`across_readings` is all, some or none, in a table that has readings. Its verdict is that of the first."""

    claim: str
    verdict: str
    evidence: str
    best_classical: str = ""
    across_readings: str = ""


class Bout(NamedTuple):
    """One comparison. `outcome` is None if it was not run."""

    outcome: int | None
    detail: str = ""


def judge_claim(claim: Claim, results: Results, findings: Findings | None = None) -> Judgement:
    findings = findings or Findings(results, [claim])
    settings = claim.settings or findings.settings
    if claim.rule == "lower_across_settings":
        bouts = _by_ranks(claim, findings, settings)
    else:
        rule = {"lower_error": _by_tests, "no_worse": _by_margin, "lower_everywhere": _by_spread}[claim.rule]
        metrics = claim.metrics if claim.rule == "lower_everywhere" else claim.metrics[:1]
        places = [(rival, setting, metric) for setting in settings for metric in metrics for rival in claim.against]
        bouts = [_bout(rule, claim, findings, *place) for place in places]
    outcomes = [bout.outcome for bout in bouts]
    if set(outcomes) == {None}:
        return Judgement(claim.text, NOT_RUN, "none of its comparisons was run")
    verdict = NOT_SUPPORTED if LOSS in outcomes else SUPPORTED if set(outcomes) == {WIN} else INCONCLUSIVE
    few_seeds = any(has_few_seeds(results, claim.model, rival, s) for rival in claim.against for s in settings)
    remarks = ["as measured, with no test"] * (claim.rule == "lower_everywhere")
    remarks += [THESE_SEEDS] * (
        few_seeds and verdict != INCONCLUSIVE and claim.rule in ("no_worse", "lower_everywhere")
    )
    return Judgement(claim.text, verdict, "; ".join([_evidence(bouts), *remarks]))


def _evidence(bouts: list[Bout]) -> str:
    if len(bouts) <= MOST_DETAILS and all(bout.detail for bout in bouts):
        return "; ".join(bout.detail for bout in bouts)
    outcomes = [bout.outcome for bout in bouts]
    words = {WIN: "won", LOSS: "lost", UNDECIDED: "undecided", None: NOT_RUN}
    tally = ", ".join(f"{outcomes.count(outcome)} {word}" for outcome, word in words.items() if outcome in outcomes)
    example = next(bout.detail for kind in (LOSS, UNDECIDED, WIN) for bout in bouts if bout.outcome == kind)
    return f"of {len(bouts)} comparisons, {tally}; such as {example}"


class _Sides(NamedTuple):
    """Each row's values of a metric, one a seed."""

    rival: str
    setting: str
    metric: str
    ours: list[float]
    theirs: list[float]

    @property
    def ratio_name(self) -> str:
        """The tests' ratio is of RMSEs, which must be said beside the figures of another metric."""
        return "ratio" if self.metric == "rmse" else "RMSE ratio"


_Rule = Callable[[Claim, Findings, _Sides], Bout]


def _bout(rule: _Rule, claim: Claim, findings: Findings, rival: str, setting: str, metric: str) -> Bout:
    """A quoted row that was not run stands at its published figure, where the rule needs no more than that."""
    results, table = findings.results, findings.table
    (ours, theirs), name = (results.values(row, setting, metric) for row in (claim.model, rival)), table.label(rival)
    printed = table.published.get(setting, {}).get(rival, {}).get(metric) if results.request.is_comparable else None
    if not theirs and printed is not None and rule is _by_spread and table.row(rival).quoted:
        theirs, name = [printed], f"{name} as published"
    if not (ours and theirs):
        return Bout(None)
    outcome, remark = rule(claim, findings, _Sides(rival, setting, metric, ours, theirs))
    figures = f"{metric_name(metric)} {np.median(ours):.3g} against {np.median(theirs):.3g} for {name}"
    return Bout(outcome, figures + (setting and f" at {setting}") + (remark and f": {remark}"))


def _by_tests(claim: Claim, findings: Findings, sides: _Sides) -> Bout:
    found = findings.of(claim.model, sides.rival, sides.setting)
    return Bout(found.direction, found.described(sides.ratio_name)) if found else Bout(None)


def _by_margin(claim: Claim, findings: Findings, sides: _Sides) -> Bout:
    """The whole interval of the RMSE ratio must lie on one side of the margin."""
    found, limit = findings.of(claim.model, sides.rival, sides.setting), 1 + claim.margin
    if not (found and found.low and found.high):
        return Bout(UNDECIDED, found.words if found else "")
    outcome = WIN if found.high < limit else LOSS if found.low > limit else UNDECIDED
    side = {WIN: "below", LOSS: "above", UNDECIDED: "on both sides of"}[outcome]
    ratio = ratio_text(found.ratio, found.low, found.high)
    return Bout(outcome, f"{sides.ratio_name} {ratio}, {side} the limit of {limit:g}")


def _by_spread(claim: Claim, findings: Findings, sides: _Sides) -> Bout:
    """No test: a win is a 90th percentile over seeds below the rival's 10th."""
    if has_one_seed(findings.results, claim.model, sides.rival, sides.setting, sides.metric):
        return Bout(UNDECIDED, f"{TOO_LITTLE} ({ONE_SEED})")
    ours, theirs = (Spread.of([as_loss(sides.metric, x) for x in values]) for values in (sides.ours, sides.theirs))
    rounding = 1e-4 * max(abs(ours.value), abs(theirs.value))
    return Bout(WIN if ours.high < theirs.low - rounding else LOSS if theirs.high < ours.low - rounding else UNDECIDED)


def _by_ranks(claim: Claim, findings: Findings, settings: list[str]) -> list[Bout]:
    """Wilcoxon over the settings."""
    bouts, incomplete = [], False
    for metric, rival in ((metric, rival) for metric in claim.metrics for rival in claim.against):
        pairs = paired_losses(findings.results, claim.model, rival, settings, metric)
        wins = int((pairs[:, 0] < pairs[:, 1] - 1e-6 * np.abs(pairs[:, 1])).sum())
        incomplete |= 0 < len(pairs) < len(settings)
        count = f"better {metric_name(metric)} than {findings.table.label(rival)} in {wins} of {len(pairs)}"
        found = findings.of(claim.model, rival, ALL_SETTINGS, metric, settings)
        bouts.append(Bout(found.direction, f"{count}: {found.described()}") if found else Bout(None))
    return bouts + [Bout(None, "some settings were not run")] * incomplete
