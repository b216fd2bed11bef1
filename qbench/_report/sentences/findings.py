"""The words for the result of comparing two rows, and for its figures."""

from collections.abc import Sequence

from qbench._judging.pairwise import PairwiseResult
from qbench._judging.verdicts import Outcome, Qualifier

EARLIER_RULES_NOTE = (
    "This table was judged by an earlier version of the Diebold-Mariano test, which has since been corrected. "
    "Reproduce the table again to judge it by today's rules; `--from FOLDER` takes its runs from exported evidence."
)
BUT_UNTUNED = f", but {Qualifier.UNTUNED_OPPONENTS}"


def limits_words(limits: Sequence[Qualifier]) -> str:
    """Return what follows a quantum row's win over the best classical one, if its opponents were not tuned."""
    return BUT_UNTUNED if Qualifier.UNTUNED_OPPONENTS in limits else ""


def finding_words(outcome: Outcome, qualifier: Qualifier) -> str:
    """Return an outcome with its qualifier, as in the `finding` column of statistics.csv."""
    if not qualifier:
        return str(outcome)
    if outcome == Outcome.NOT_COMPARABLE:
        return str(qualifier)
    if outcome in (Outcome.LOWER, Outcome.HIGHER):
        return f"{outcome}, {qualifier}"
    return f"{outcome} ({qualifier})"


def short_finding(result: PairwiseResult) -> str:
    """Return a finding without its qualifier, unless the qualifier is all that it says."""
    if result.outcome == Outcome.NOT_COMPARABLE:
        return str(result.qualifier)
    return str(result.outcome)


def finding_with_figures(result: PairwiseResult, ratio_name: str = "ratio") -> str:
    """Return a finding, followed by the ratio and the p-value behind it."""
    parts = [finding_words(result.outcome, result.qualifier)]
    if result.ratio is not None:
        parts.append(f"{ratio_name} {ratio_text(result.ratio, result.low, result.high)}")
    if result.p_holm is not None:
        parts.append(f"p = {result.p_holm:.2g}")
    return ", ".join(parts)


def ratio_text(ratio: float | None, low: float | None, high: float | None) -> str:
    """Return an error ratio with its interval if it has one, as in `0.5 [0.4, 0.6]`. No ratio is an empty text."""
    if ratio is None:
        return ""
    if low and high:
        return f"{ratio:.3g} [{low:.3g}, {high:.3g}]"
    return f"{ratio:.3g}"
