"""The tables in a folder, and their claims with both protocols' verdicts side by side."""

from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.claims import Judgement
from qbench._report.summary import Summary
from qbench.scoring.verdicts import NOT_RUN


class ClaimRow(NamedTuple):
    paper: str
    claim: str
    paper_protocol: str
    fair_protocol: str
    evidence: str
    across_readings: str = ""


class Explained(NamedTuple):
    row: ClaimRow
    evidence: list[str]  # a line for each protocol
    paper_budget: str
    fair_budget: str


class _Judged(NamedTuple):
    judgement: Judgement
    line: str = ""
    budget: str = ""


def claim_rows(summaries: Sequence[Summary]) -> list[ClaimRow]:
    return [claim.row for claim in claims_with_evidence(summaries)]


def claims_with_evidence(summaries: Sequence[Summary]) -> list[Explained]:
    """A table of readings adds to the rows of its claims."""
    found: dict[tuple[str, str, str], dict[str, _Judged]] = {}
    for summary in sorted(summaries, key=lambda one: bool(one.readings)):
        for claim in summary.claims if summary.protocol == "paper" or not summary.readings else ():
            key = summary.paper or summary.name, claim.claim, summary.name
            same = [other for other in found if other[:2] == key[:2]] if summary.readings else []
            source = "readings" if summary.readings else summary.protocol
            found.setdefault(next(iter(same), key), {})[source] = _Judged(claim, _line(summary, claim), summary.budget)
    rows, absent = [], _Judged(Judgement("", NOT_RUN, ""))
    for (paper, text, _), own in found.items():
        first, fair, readings = (own.get(source, absent) for source in ("paper", "fair", "readings"))
        lines = [one.line for one in (first, fair, readings) if one.line]
        verdicts = first.judgement.verdict, fair.judgement.verdict
        row = ClaimRow(paper, text, *verdicts, " ".join(lines), readings.judgement.across_readings)
        rows.append(Explained(row, lines, first.budget, fair.budget))
    return rows


def _line(summary: Summary, claim: Judgement) -> str:
    marks = "".join(f" [{text.partition(':')[0]}]" for text in summary.caveats if not text.startswith("protocol="))
    opening = "Readings" if summary.readings else f"{summary.protocol.capitalize()} protocol"
    return f"{opening}{marks}: {claim.evidence}." + f" {claim.best_classical}." * bool(claim.best_classical)
