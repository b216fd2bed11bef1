"""Gathers the claims of several tables, with the verdicts under both protocols side by side, as in claims.csv."""

from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.verdicts import CaveatKind, ClaimVerdict
from qbench._report.csv_rows import VerdictRow
from qbench._report.sentences.caveats_and_notes import caveat_mark
from qbench._report.summary import Summary

_Key = tuple[str, str, str]  # paper, the claim's text, table


class ClaimRow(NamedTuple):
    """A claim with its verdict under each protocol: a row of claims.csv."""

    paper: str
    claim: str
    paper_protocol: str
    fair_protocol: str
    evidence: str
    across_readings: str = ""


class ExplainedClaim(NamedTuple):
    """A claim as the report shows it: with a line of evidence for each protocol, and any budget that capped it."""

    row: ClaimRow
    evidence: list[str]
    paper_budget: str
    fair_budget: str


class _InTable(NamedTuple):
    """What one table says of a claim. The defaults stand for a table that was not run."""

    verdict: str = ClaimVerdict.NOT_RUN
    across_readings: str = ""
    evidence: str = ""
    budget: str = ""


def claim_rows(summaries: Sequence[Summary]) -> list[ClaimRow]:
    """Return the rows of claims.csv for these tables."""
    return [claim.row for claim in claims_with_evidence(summaries)]


def claims_with_evidence(summaries: Sequence[Summary]) -> list[ExplainedClaim]:
    """Return each table's claims once, with its protocols merged.

    A table of interpretations counts only under the paper's protocol. It adds to the row of the same claim in
    another of its paper's tables, if there is one.
    """
    by_protocol: dict[_Key, dict[str, _InTable]] = {}
    by_readings: dict[_Key, _InTable] = {}
    for summary in summaries:
        if not summary.readings:
            for claim in summary.claims:
                key = (summary.paper_or_name, claim.claim, summary.name)
                by_protocol.setdefault(key, {})[summary.protocol] = _in_table(summary, claim)
    for summary in summaries:
        if summary.readings and summary.protocol == "paper":
            for claim in summary.claims:
                own_key = (summary.paper_or_name, claim.claim, summary.name)
                key = next((other for other in by_protocol if other[:2] == own_key[:2]), own_key)
                by_protocol.setdefault(key, {})
                by_readings[key] = _in_table(summary, claim)
    return [_merged(key, protocols, by_readings.get(key, _InTable())) for key, protocols in by_protocol.items()]


def _merged(key: _Key, protocols: dict[str, _InTable], readings: _InTable) -> ExplainedClaim:
    paper_name, text, _ = key
    paper = protocols.get("paper", _InTable())
    fair = protocols.get("fair", _InTable())
    lines = [table.evidence for table in (paper, fair, readings) if table.evidence]
    row = ClaimRow(paper_name, text, paper.verdict, fair.verdict, " ".join(lines), readings.across_readings)
    return ExplainedClaim(row, lines, paper.budget, fair.budget)


def _in_table(summary: Summary, claim: VerdictRow) -> _InTable:
    line = "Readings" if summary.readings else f"{summary.protocol.capitalize()} protocol"
    marks = [caveat_mark(caveat) for caveat in summary.caveat_data if caveat.kind != CaveatKind.PROTOCOL]
    line += "".join(f" [{mark}]" for mark in dict.fromkeys(marks))
    line += f": {claim.evidence}."
    if claim.best_classical:
        line += f" {claim.best_classical}."
    return _InTable(claim.verdict, claim.across_readings, line, summary.budget)
