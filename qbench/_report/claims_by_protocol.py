"""Gathers the claims of several tables, with the verdicts under both protocols side by side, as in claims.csv."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qbench._judging.verdicts import CaveatKind, ClaimVerdict, Qualifier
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


class JudgedClaim(NamedTuple):
    """A claim as one table judged it. `place` is its index among the table's claims."""

    table: Summary
    place: int

    @property
    def row(self) -> VerdictRow:
        """The table's verdict and evidence."""
        return self.table.claims[self.place]

    @property
    def limits(self) -> list[str]:
        """The qualifiers that go wherever its verdict goes."""
        limits = [str(qualifier) for qualifier in self.table.claim_qualifiers[self.place]]
        if self.table.has_earlier_rules and not limits and Qualifier.THESE_SEEDS in self.row.evidence:
            limits.append(str(Qualifier.THESE_SEEDS))  # such a table has its qualifiers only in words
        if self.table.budget and Qualifier.CAPPED not in limits and self.row.verdict != ClaimVerdict.NOT_RUN:
            limits.append("training was capped")
        return limits

    def evidence(self, marks_earlier_rules: bool = False) -> str:
        """Return the evidence in one line, which starts with the table's protocol and caveats."""
        line = "Readings" if self.table.readings else f"{self.table.protocol.capitalize()} protocol"
        marks = [caveat_mark(caveat) for caveat in self.table.caveat_data if caveat.kind != CaveatKind.PROTOCOL]
        if marks_earlier_rules and self.table.has_earlier_rules:
            marks.append("earlier rules")
        line += "".join(f" [{mark}]" for mark in dict.fromkeys(marks))
        line += f": {self.row.evidence}."
        if self.row.best_classical:
            line += f" {self.row.best_classical}."
        return line


@dataclass
class GatheredClaim:
    """One claim of a paper, with the table that judged it under each protocol, and the one that tried its readings."""

    paper: str
    text: str
    by_protocol: dict[str, JudgedClaim] = field(default_factory=dict)
    by_readings: JudgedClaim | None = None

    @property
    def judged(self) -> list[JudgedClaim]:
        """The claim under the paper's protocol, the fair one and the readings, as far as those were run."""
        found = (self.by_protocol.get("paper"), self.by_protocol.get("fair"), self.by_readings)
        return [entry for entry in found if entry is not None]

    def csv_row(self, marks_earlier_rules: bool = False) -> ClaimRow:
        """Return its row of claims.csv."""
        evidence = " ".join(entry.evidence(marks_earlier_rules) for entry in self.judged)
        support = self.by_readings.row.across_readings if self.by_readings else ""
        return ClaimRow(self.paper, self.text, self._verdict("paper"), self._verdict("fair"), evidence, support)

    def _verdict(self, protocol: str) -> str:
        return self.by_protocol[protocol].row.verdict if protocol in self.by_protocol else ClaimVerdict.NOT_RUN


def claim_rows(summaries: Sequence[Summary]) -> list[ClaimRow]:
    """Return the rows of claims.csv for these tables."""
    # An earlier release's export has no such marks, and must still verify.
    is_mixed = not all(summary.has_earlier_rules for summary in summaries)
    return [claim.csv_row(marks_earlier_rules=is_mixed) for claim in gather_claims(summaries)]


def gather_claims(summaries: Sequence[Summary]) -> list[GatheredClaim]:
    """Return each table's claims once, with its protocols merged.

    A table of interpretations counts only under the paper's protocol. It adds to the same claim in another of its
    paper's tables, if there is one.
    """
    claims: dict[_Key, GatheredClaim] = {}
    for summary in summaries:
        if not summary.readings:
            for place, row in enumerate(summary.claims):
                key = (summary.paper_or_name, row.claim, summary.name)
                claim = claims.setdefault(key, GatheredClaim(summary.paper_or_name, row.claim))
                claim.by_protocol[summary.protocol] = JudgedClaim(summary, place)
    for summary in summaries:
        if summary.readings and summary.protocol == "paper":
            for place, row in enumerate(summary.claims):
                own_key = (summary.paper_or_name, row.claim, summary.name)
                key = next((other for other in claims if other[:2] == own_key[:2]), own_key)
                claim = claims.setdefault(key, GatheredClaim(summary.paper_or_name, row.claim))
                claim.by_readings = JudgedClaim(summary, place)
    return list(claims.values())
