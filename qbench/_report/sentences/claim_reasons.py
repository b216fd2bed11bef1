"""The sentences that give the evidence for the verdict on a claim."""

from collections import Counter
from collections.abc import Mapping, Sequence

from qbench._judging.claims import ClaimCheck, ClaimResult
from qbench._judging.interpretations import support
from qbench._judging.quantum_vs_classical import QuantumVsClassical
from qbench._judging.verdicts import OTHER_DATA, CheckStatus, ClaimVerdict, Outcome, Qualifier, Support
from qbench._report.sentences.findings import (
    finding_with_figures,
    finding_words,
    limits_words,
    ratio_text,
    short_finding,
)
from qbench._tables.label_maths import plain_label
from qbench._tables.spec import LOWER_ACROSS_SETTINGS, LOWER_EVERYWHERE, NO_WORSE, Claim, TableSpec

# A claim with more checks than this gets a count of them and one example.
MOST_DETAILS = 4
_SIDES_OF_MARGIN = {
    CheckStatus.WON: "below",
    CheckStatus.LOST: "above",
    CheckStatus.LOST_UNDER_CAP: "above",
    CheckStatus.UNDECIDED: "on both sides of",
}


def evidence_for_claim(judged: ClaimResult, table: TableSpec) -> str:
    """Describe the checks that a claim's verdict follows from."""
    if judged.verdict == ClaimVerdict.NOT_RUN:
        return "none of its comparisons was run"
    checks = judged.checks
    if len(checks) <= MOST_DETAILS and all(map(_has_details, checks)):
        parts = [_details(check, judged.claim, table) for check in checks]
    else:
        counts = Counter(check.status for check in checks)
        tally = ", ".join(f"{counts[status]} {status}" for status in CheckStatus if counts[status])
        example = _details(_least_favourable(checks), judged.claim, table)
        parts = [f"of {len(checks)} comparisons, {tally}", f"such as {example}"]
    if judged.claim.rule == LOWER_EVERYWHERE and any(check.medians for check in checks):
        parts.append("as measured, with no test")
    if n_full := sum(check.is_on_full_rows for check in checks):
        parts.append(f"{n_full} of {len(checks)} judged on the table's full runs, in place of the capped ones")
    for qualifier in (judged.qualifier, *judged.qualifiers):
        if qualifier and not any(qualifier in part for part in parts):  # a check's own finding may say it already
            parts.append(qualifier)
    return "; ".join(parts)


def evidence_across_readings(verdicts: Mapping[str, ClaimVerdict], qualifiers: Sequence[Qualifier] = ()) -> str:
    """Count a claim's verdicts by interpretation, and name the interpretations that support it if only some do."""
    tally = ", ".join(f"{verdict} in {count}" for verdict, count in Counter(verdicts.values()).most_common())
    text = f"of {len(verdicts)} readings tried, {tally}"
    if support(verdicts) == Support.SOME:
        supporting = [name for name, verdict in verdicts.items() if verdict == ClaimVerdict.SUPPORTED]
        text += f"; it holds in {', '.join(supporting)}"
    if Qualifier.UNTUNED_OPPONENTS in qualifiers:
        text += f"; {Qualifier.UNTUNED_OPPONENTS}"
    if Qualifier.CAPPED in qualifiers:
        text += "; a loss where a budget capped the training counts as inconclusive"
    return text


def against_best_classical(comparisons: Sequence[QuantumVsClassical], table: TableSpec) -> str:
    """Say how one quantum row does against the best classical one, and what each costs. Empty for no comparisons."""
    if not comparisons:
        return ""
    first = comparisons[0]
    classical = table.label(first.classical)
    costs = (
        f"{table.label(first.quantum)} has {first.quantum_parameters:,.0f} parameters "
        f"and fits in {_fit_time(first.quantum_seconds)}, "
        f"{classical} {first.classical_parameters:,.0f} and {_fit_time(first.classical_seconds)}"
    )
    if len(comparisons) == 1:
        finding = finding_with_figures(first.result._replace(p_holm=None)) + limits_words(first.limits)
        return f"Against the best classical model, {classical}: {finding}; {costs}"
    counts = Counter((short_finding(entry.result), limits_words(entry.limits)) for entry in comparisons)
    tally = ", ".join(f"{finding} in {count}{limits}" for (finding, limits), count in counts.items())
    return (
        f"Against the best classical model of each of {len(comparisons)} settings: {tally}; at {first.setting}, {costs}"
    )


def _has_details(check: ClaimCheck) -> bool:
    return check.medians is not None or check.result is not None or bool(check.qualifier)


def _least_favourable(checks: Sequence[ClaimCheck]) -> ClaimCheck:
    order = [CheckStatus.LOST, CheckStatus.LOST_UNDER_CAP, CheckStatus.UNDECIDED, CheckStatus.WON, CheckStatus.NOT_RUN]
    return min(checks, key=lambda check: order.index(check.status))


def _details(check: ClaimCheck, claim: Claim, table: TableSpec) -> str:
    metric = plain_label(table.metric(check.metric).label) if check.metric else ""
    rival = table.label(check.rival)
    if claim.rule == LOWER_ACROSS_SETTINGS and check.result is not None:
        count = f"better {metric} than {rival} in {check.settings_won} of {check.settings_compared}"
        return f"{count}: {finding_with_figures(check.result)}"
    if check.qualifier in OTHER_DATA:
        return f"{rival} is {check.qualifier}"
    if check.medians is None:
        return str(check.qualifier)
    ours, theirs = check.medians
    text = f"{metric} {ours:.3g} against {theirs:.3g} for {rival}"
    if check.rival_is_quoted:
        text += " as published"
    if check.setting:
        text += f" at {check.setting}"
    if reason := _reason_for_status(check, claim):
        text += f": {reason}"
    return text


def _reason_for_status(check: ClaimCheck, claim: Claim) -> str:
    result = check.result
    if result is None:
        if check.qualifier == Qualifier.NONE:
            return ""
        return finding_words(Outcome.TOO_LITTLE_DATA, check.qualifier)
    # The tests' ratio is of RMSEs, which must be said beside the figures of another metric.
    ratio_name = "ratio" if check.metric == "rmse" else "RMSE ratio"
    if claim.rule != NO_WORSE:
        return finding_with_figures(result, ratio_name)
    if not (result.low and result.high):
        return finding_words(result.outcome, result.qualifier)
    ratio = ratio_text(result.ratio, result.low, result.high)
    return f"{ratio_name} {ratio}, {_SIDES_OF_MARGIN[check.status]} the limit of {1 + claim.margin:g}"


def _fit_time(seconds: float) -> str:
    if seconds >= 10:
        return f"{seconds:,.0f} s"
    if seconds >= 0.01:
        return f"{seconds:.2g} s"
    return "under 0.01 s"
