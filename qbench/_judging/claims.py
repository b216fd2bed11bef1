"""Judges a paper's claims by the rules in its table config.

A claim is a set of comparisons. It is supported if the model wins them all, not supported if it loses any,
and otherwise inconclusive. A comparison that was not run is neither won nor lost; if none was, there is no verdict.
Nor does a loss count if a budget capped the training of either side.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from qbench._judging.capped_runs import is_capped, rows_to_judge
from qbench._judging.comparability import why_not_comparable
from qbench._judging.opponents import is_untuned
from qbench._judging.pairwise import PairwiseResult, PairwiseTests
from qbench._judging.quantum_vs_classical import QuantumVsClassical
from qbench._judging.ranking import ALL_SETTINGS
from qbench._judging.uncorrected_comparison import has_few_seeds, has_one_seed, paired_losses
from qbench._judging.verdicts import OTHER_DATA, CheckStatus, ClaimVerdict, Outcome, Qualifier
from qbench._tables.results import Results
from qbench._tables.spec import LOWER_ACROSS_SETTINGS, LOWER_ERROR, LOWER_EVERYWHERE, NO_WORSE, QUANTUM, Claim
from qbench.scoring._metric import Metric
from qbench.scoring._spread import Spread


class ClaimCheck(NamedTuple):
    """One comparison that a claim makes: its model against `rival`, in a setting or over `ALL_SETTINGS`."""

    rival: str
    setting: str
    metric: str
    status: CheckStatus = CheckStatus.NOT_RUN
    result: PairwiseResult | None = None  # under the rules that use a test or an interval
    qualifier: Qualifier = Qualifier.NONE  # why a check that has no `result` decides nothing
    medians: tuple[float, float] | None = None  # the model's and the rival's, in one setting
    rival_is_quoted: bool = False  # its median is the published figure
    settings_won: int = 0  # over `ALL_SETTINGS`, of `settings_compared`
    settings_compared: int = 0
    is_on_full_rows: bool = False  # other rows, which ran the same models with no cap, stand for those of the claim


class ClaimResult(NamedTuple):
    """The verdict on a claim, what limits it, and the checks that it follows from.

    `qualifier` is the limit that no check's own result carries. `qualifiers` are all of them, from the second rules on.
    """

    claim: Claim
    verdict: ClaimVerdict
    qualifier: Qualifier
    checks: list[ClaimCheck]
    quantum_vs_classical: Sequence[QuantumVsClassical] = ()  # of its model; shown beside it, and no part of the verdict
    qualifiers: Sequence[Qualifier] = ()


def check_claim(claim: Claim, tests: PairwiseTests) -> ClaimResult:
    """Make every comparison of a claim, and give the verdict. `tests` must have been told of the claim."""
    settings = claim.settings or tests.settings
    if claim.rule == LOWER_ACROSS_SETTINGS:
        checks = _checks_across_settings(claim, tests, settings)
    else:
        metrics = claim.metrics if claim.rule == LOWER_EVERYWHERE else claim.metrics[:1]
        checks = []
        for setting, metric, rival in product(settings, metrics, claim.against):
            checks.append(_check(claim, tests, rival, [setting], metric))
    verdict = _verdict(checks)
    qualifier = Qualifier.NONE
    # Under the other rules, each check's own result carries this qualifier.
    if claim.rule in (NO_WORSE, LOWER_EVERYWHERE) and verdict in (ClaimVerdict.SUPPORTED, ClaimVerdict.NOT_SUPPORTED):
        for rival, setting in product(claim.against, settings):
            if has_few_seeds(tests.results, *rows_to_judge(tests.results, claim.model, rival, [setting]), setting):
                qualifier = Qualifier.THESE_SEEDS
    judged = ClaimResult(claim, verdict, qualifier, checks)
    return judged._replace(qualifiers=_qualifiers(judged, tests.results, settings))


def _qualifiers(judged: ClaimResult, results: Results, settings: list[str]) -> list[Qualifier]:
    """Return all that limits a verdict."""
    if results.has_earlier_rules or judged.verdict == ClaimVerdict.NOT_RUN:
        return []
    if judged.verdict == ClaimVerdict.INCONCLUSIVE:
        has_lost = any(check.status == CheckStatus.LOST_UNDER_CAP for check in judged.checks)
        return [Qualifier.CAPPED] if has_lost else []
    is_supported = judged.verdict == ClaimVerdict.SUPPORTED
    deciding = [check for check in judged.checks if is_supported or check.status == CheckStatus.LOST]
    own = [judged.qualifier, *(check.result.qualifier for check in deciding if check.result)]
    qualifiers = [Qualifier.THESE_SEEDS] if Qualifier.THESE_SEEDS in own else []
    if is_supported and results.table.row(judged.claim.model).kind == QUANTUM:
        for check in deciding:
            covered = settings if judged.claim.rule == LOWER_ACROSS_SETTINGS else [check.setting]
            if any(is_untuned(results, check.rival, setting) for setting in covered):
                return [*qualifiers, Qualifier.UNTUNED_OPPONENTS]
    return qualifiers


def _verdict(checks: Sequence[ClaimCheck]) -> ClaimVerdict:
    statuses = {check.status for check in checks}
    if statuses == {CheckStatus.NOT_RUN}:
        return ClaimVerdict.NOT_RUN
    if CheckStatus.LOST in statuses:
        return ClaimVerdict.NOT_SUPPORTED
    if statuses == {CheckStatus.WON}:
        return ClaimVerdict.SUPPORTED
    return ClaimVerdict.INCONCLUSIVE


def _check(claim: Claim, tests: PairwiseTests, rival: str, settings: list[str], metric: str) -> ClaimCheck:
    """Make one comparison, in one setting or across several, on full runs if the table has them for both sides."""
    rows = rows_to_judge(tests.results, claim.model, rival, settings)
    judged = replace(claim, model=rows[0])
    if claim.rule == LOWER_ACROSS_SETTINGS:
        check = _check_across_settings(judged, tests, rows[1], settings, metric)
    else:
        check = _check_in_setting(judged, tests, rows[1], settings[0], metric)
    if check.status == CheckStatus.LOST and any(is_capped(tests.results, *place) for place in product(rows, settings)):
        check = check._replace(status=CheckStatus.LOST_UNDER_CAP)
    return check._replace(is_on_full_rows=rows != (claim.model, rival))


def _check_in_setting(claim: Claim, tests: PairwiseTests, rival: str, setting: str, metric: str) -> ClaimCheck:
    results = tests.results
    check = ClaimCheck(rival, setting, metric)
    ours = results.values(claim.model, setting, metric)
    theirs = results.values(rival, setting, metric)
    if not theirs and claim.rule == LOWER_EVERYWHERE:  # the one rule that needs no more than a figure
        quoted = _quoted_figure(results, rival, setting, metric)
        if quoted is not None:
            theirs = [quoted]
            check = check._replace(rival_is_quoted=True)
    if not (ours and theirs):
        return check
    if reason := why_not_comparable(results, claim.model, rival, setting):
        return check._replace(status=CheckStatus.UNDECIDED, qualifier=reason)
    if not results.metric(metric).has_direction:
        return check._replace(status=CheckStatus.UNDECIDED, qualifier=Qualifier.NO_DIRECTION)
    check = check._replace(medians=(float(np.median(ours)), float(np.median(theirs))))
    if claim.rule == LOWER_EVERYWHERE:
        if has_one_seed(results, claim.model, rival, setting, metric):
            return check._replace(status=CheckStatus.UNDECIDED, qualifier=Qualifier.ONE_SEED)
        return check._replace(status=_status_by_spread(results.metric(metric), ours, theirs))
    result = tests.compare(claim.model, rival, setting)
    if claim.rule == LOWER_ERROR:
        return check._replace(status=_status_by_test(result), result=result)
    if claim.rule == NO_WORSE:
        return check._replace(status=_status_by_margin(result, claim.margin), result=result)
    raise KeyError(claim.rule)


def _quoted_figure(results: Results, row: str, setting: str, metric: str) -> float | None:
    """Return the published figure that may stand for a quoted row that was not run, if there is one."""
    figure = results.table.published_figures(setting, row).get(metric)
    if figure is not None and results.request.is_comparable and results.table.row(row).quoted:
        return figure
    return None


def _status_by_test(result: PairwiseResult | None) -> CheckStatus:
    if result is None:
        return CheckStatus.NOT_RUN
    if result.outcome == Outcome.LOWER:
        return CheckStatus.WON
    if result.outcome == Outcome.HIGHER:
        return CheckStatus.LOST
    return CheckStatus.UNDECIDED


def _status_by_margin(result: PairwiseResult | None, margin: float) -> CheckStatus:
    """Decide only if the whole interval of the RMSE ratio lies on one side of the margin."""
    if result and result.low and result.high:
        if result.high < 1 + margin:
            return CheckStatus.WON
        if result.low > 1 + margin:
            return CheckStatus.LOST
    return CheckStatus.UNDECIDED


def _status_by_spread(metric: Metric, our_values: list[float], their_values: list[float]) -> CheckStatus:
    """Decide with no test: a win is a 90th percentile of the loss over seeds below the rival's 10th."""
    ours = Spread.of([metric.as_loss(value) for value in our_values])
    theirs = Spread.of([metric.as_loss(value) for value in their_values])
    rounding = 1e-4 * max(abs(ours.value), abs(theirs.value))
    if ours.high < theirs.low - rounding:
        return CheckStatus.WON
    if theirs.high < ours.low - rounding:
        return CheckStatus.LOST
    return CheckStatus.UNDECIDED


def _checks_across_settings(claim: Claim, tests: PairwiseTests, settings: list[str]) -> list[ClaimCheck]:
    """Make one Wilcoxon test over the settings for each metric and rival."""
    checks = [_check(claim, tests, rival, settings, metric) for metric, rival in product(claim.metrics, claim.against)]
    # One more check stands for the missing settings, so that winning the others does not support the whole claim.
    if any(0 < check.settings_compared < len(settings) for check in checks):
        checks.append(ClaimCheck("", ALL_SETTINGS, "", qualifier=Qualifier.SETTINGS_NOT_RUN))
    return checks


def _check_across_settings(
    claim: Claim, tests: PairwiseTests, rival: str, settings: list[str], metric: str
) -> ClaimCheck:
    ours, theirs = paired_losses(tests.results, claim.model, rival, settings, metric).T
    result = tests.compare(claim.model, rival, ALL_SETTINGS, metric, settings)
    if result is not None and result.qualifier in (*OTHER_DATA, Qualifier.NO_DIRECTION):
        return ClaimCheck(rival, ALL_SETTINGS, metric, CheckStatus.UNDECIDED, qualifier=result.qualifier)
    return ClaimCheck(
        rival,
        ALL_SETTINGS,
        metric,
        _status_by_test(result),
        result,
        settings_won=int((ours < theirs - 1e-6 * np.abs(theirs)).sum()),
        settings_compared=len(ours),
    )
