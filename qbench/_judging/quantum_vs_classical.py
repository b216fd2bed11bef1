"""Each quantum row against the best classical row of its table, with their sizes and fit times."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.pairwise import ALL_SETTINGS, Findings, ratio_text
from qbench._tables.spec import QUANTUM, Claim, TableSpec
from qbench.scoring.verdicts import Spread


class Contest(NamedTuple):
    """`ratio` is the quantum row's error over the classical one's. Sizes and seconds are medians over the runs."""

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

    @property
    def plain_finding(self) -> str:
        """Without the reason or the qualification."""
        return self.finding.partition(",")[0].partition(" (")[0]


def make_contests(findings: Findings) -> list[Contest]:
    """A table that summarises its settings has one contest over them all."""
    results, contests = findings.results, []

    def typical(row: str, setting: str, metric: str) -> float:
        names = findings.settings if results.table.summarise_groups else [setting]
        return Spread.of([value for name in names for value in results.values(row, name, metric)]).value

    for setting in [ALL_SETTINGS] if results.table.summarise_groups else findings.settings:
        rival = findings.best_classical(setting)
        for row in (row for row, kind in findings.kinds.items() if kind == QUANTUM):
            if rival and (found := findings.of(row, rival, setting)):
                costs = [
                    typical(name, setting, key) for key in ("n_parameters", "fit_seconds") for name in (row, rival)
                ]
                contests.append(Contest(setting, row, rival, found.ratio, found.low, found.high, found.words, *costs))
    return contests


def beside_claim(claim: Claim, contests: Sequence[Contest], table: TableSpec) -> str:
    """How the claim's model does against the best classical one. Empty if that was not compared."""
    own = [
        contest
        for contest in contests
        if contest.quantum == claim.model and contest.setting in (*(claim.settings or [contest.setting]), ALL_SETTINGS)
    ]
    if not own:
        return ""
    first, ours, theirs = own[0], table.label(claim.model), table.label(own[0].classical)
    ratio = f", ratio {ratio_text(first.ratio, first.ratio_low, first.ratio_high)}" * (first.ratio is not None)
    costs = (
        f"{ours} has {first.quantum_parameters:,.0f} parameters and fits in {_seconds(first.quantum_seconds)}, "
        f"{theirs} {first.classical_parameters:,.0f} and {_seconds(first.classical_seconds)}"
    )
    if len(own) == 1:
        return f"Against the best classical model, {theirs}: {first.finding}{ratio}; {costs}"
    tally = ", ".join(f"{words} in {count}" for words, count in Counter(one.plain_finding for one in own).items())
    return f"Against the best classical model of each of {len(own)} settings: {tally}; at {first.setting}, {costs}"


def _seconds(value: float) -> str:
    return f"{value:,.0f} s" if value >= 10 else f"{value:.2g} s" if value >= 0.01 else "under 0.01 s"
