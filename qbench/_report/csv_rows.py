"""The flat rows in which a table's files hold its comparisons and claims, with the verdicts put into words.

table.json stores them as lists and statistics.csv as columns, so their fields keep their order.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.claims import ClaimResult
from qbench._judging.interpretations import Closeness, support, verdicts_by_reading
from qbench._judging.quantum_vs_classical import QuantumVsClassical
from qbench._judging.row_statistics import VersusRow
from qbench._judging.verdicts import ClaimVerdict, Qualifier
from qbench._report.sentences.claim_reasons import against_best_classical, evidence_across_readings, evidence_for_claim
from qbench._report.sentences.findings import finding_words, limits_words
from qbench._report.summary_migration import without_qualifier
from qbench._tables.spec import TableSpec


class StatisticsRow(NamedTuple):
    """A `VersusRow` as a row of statistics.csv. `ratio` is this row's RMSE over that of `versus`.

    The row is in its setting's 95% Model Confidence Set if `mcs_p` is at least 0.05.
    """

    model: str
    setting: str
    rmse: float | None
    interval_low: float | None
    interval_high: float | None
    skill: float | None
    versus: str = ""
    ratio: float | None = None
    p_holm: float | None = None
    finding: str = ""
    ratio_low: float | None = None
    ratio_high: float | None = None
    mcs_p: float | None = None

    @classmethod
    def of(cls, row: VersusRow) -> "StatisticsRow":
        """Flatten a row's statistics, and put its result into words."""
        own = cls(row.model, row.setting, row.rmse, row.interval_low, row.interval_high, row.skill, row.versus)
        own = own._replace(mcs_p=row.mcs_p)
        result = row.result
        if result is None:
            return own
        return own._replace(
            ratio=result.ratio,
            p_holm=result.p_holm,
            finding=finding_words(result.outcome, result.qualifier),
            ratio_low=result.low,
            ratio_high=result.high,
        )


class QuantumVsClassicalRow(NamedTuple):
    """A `QuantumVsClassical` as table.json holds it. `ratio` is the quantum row's error over the classical one's."""

    setting: str
    quantum: str
    classical: str
    ratio: float | None
    ratio_low: float | None
    ratio_high: float | None
    finding: str
    quantum_parameters: float
    classical_parameters: float
    quantum_seconds: float
    classical_seconds: float

    @classmethod
    def of(cls, entry: QuantumVsClassical) -> "QuantumVsClassicalRow":
        """Flatten a comparison, and put its result into words."""
        result = entry.result
        return cls(
            entry.setting,
            entry.quantum,
            entry.classical,
            result.ratio,
            result.low,
            result.high,
            finding_words(result.outcome, result.qualifier) + limits_words(entry.limits),
            entry.quantum_parameters,
            entry.classical_parameters,
            entry.quantum_seconds,
            entry.classical_seconds,
        )

    @property
    def plain_finding(self) -> str:
        """The finding without its qualifier, for users' programs. qbench reads `Summary.contest_outcomes`."""
        return without_qualifier(self.finding)


class VerdictRow(NamedTuple):
    """A `ClaimResult` as table.json holds it: the claim's text, its verdict, and the evidence in words.

    In a table of interpretations, `across_readings` is a `Support`, and the verdict is that under the first one.
    """

    claim: str
    verdict: ClaimVerdict
    evidence: str
    best_classical: str = ""
    across_readings: str = ""

    @classmethod
    def of(cls, judged: ClaimResult, table: TableSpec) -> "VerdictRow":
        """Put a claim's result into words."""
        best_classical = against_best_classical(judged.quantum_vs_classical, table)
        return cls(judged.claim.text, judged.verdict, evidence_for_claim(judged, table), best_classical)

    def over_readings(
        self, index: int, readings: Sequence[Closeness], qualifiers: Sequence[Qualifier] = ()
    ) -> "VerdictRow":
        """Return this row, which is of claim number `index`, with the evidence of every interpretation that ran it."""
        verdicts = verdicts_by_reading(index, readings)
        if not verdicts:
            return self
        evidence = evidence_across_readings(verdicts, qualifiers)
        return VerdictRow(self.claim, self.verdict, evidence, "", support(verdicts))
