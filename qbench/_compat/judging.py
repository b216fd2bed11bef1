"""The released functions that judged a table and gave their verdicts as words, built on today's data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple, cast

from qbench._judging import ranking
from qbench._judging.claims import check_claim
from qbench._judging.confidence_sets import find_confidence_sets
from qbench._judging.interpretations import Closeness
from qbench._judging.pairwise import PairwiseResult, PairwiseTests, outcome_of
from qbench._judging.quantum_vs_classical import QuantumVsClassical, compare_with_best_classical, relevant_to_claim
from qbench._judging.reproduction import Cell, count_verdicts, judge_with_basis
from qbench._judging.row_statistics import make_versus_rows
from qbench._judging.verdicts import Basis, ClaimVerdict, Outcome, Qualifier, ReproductionVerdict
from qbench._judging.winners import find_winners
from qbench._report.csv_rows import QuantumVsClassicalRow, StatisticsRow, VerdictRow
from qbench._report.sentences.claim_reasons import against_best_classical
from qbench._report.sentences.findings import BUT_UNTUNED, finding_with_figures, finding_words
from qbench._report.sentences.headlines import winner_sentence
from qbench._report.sentences.reproduced_counts import reproduction_lines
from qbench._report.summary import judged_fields
from qbench._report.summary_migration import read_finding
from qbench._tables.results import Results
from qbench._tables.spec import Claim, TableSpec
from qbench.scoring._spread import Spread

REPRODUCED = ReproductionVerdict.REPRODUCED.value
BETTER = ReproductionVerdict.BETTER.value
WORSE = ReproductionVerdict.WORSE.value
NOT_COMPARABLE = ReproductionVerdict.NOT_COMPARABLE.value
QUOTED = ReproductionVerdict.QUOTED.value
NOT_RUN = ReproductionVerdict.NOT_RUN.value

PARAMETER_COUNT = Basis.PARAMETER_COUNT.value
TOLERANCE = Basis.TOLERANCE.value
SEED_RANGE = Basis.SEED_RANGE.value
DIGITS = Basis.PRINTED_DIGITS.value

SUPPORTED = ClaimVerdict.SUPPORTED.value
NOT_SUPPORTED = ClaimVerdict.NOT_SUPPORTED.value
INCONCLUSIVE = ClaimVerdict.INCONCLUSIVE.value

LOWER = Outcome.LOWER.value
HIGHER = Outcome.HIGHER.value
NO_DIFFERENCE = Outcome.NO_DIFFERENCE.value
TOO_LITTLE = Outcome.TOO_LITTLE_DATA.value

THESE_SEEDS = Qualifier.THESE_SEEDS.value
DISAGREE = Qualifier.TEST_AND_RATIO_DISAGREE.value
BY_INTERVAL = Qualifier.BY_INTERVAL.value
OTHER_SERIES = Qualifier.OTHER_SERIES.value
ONE_SEED = Qualifier.ONE_SEED.value

WIN = -1
UNDECIDED = 0
LOSS = 1


class Bout(NamedTuple):
    """One comparison of a claim. `outcome` is `WIN`, `UNDECIDED` or `LOSS`, or None if it was not run."""

    outcome: int | None
    detail: str = ""


class Finding(NamedTuple):
    """A `PairwiseResult` whose `direction` is -1 for clearly lower errors, 1 for clearly higher ones, or 0."""

    ratio: float | None
    low: float | None
    high: float | None
    p_holm: float | None
    direction: int
    remark: str

    @property
    def words(self) -> str:
        """The outcome and its qualifier in words."""
        result = self._result()
        return finding_words(result.outcome, result.qualifier)

    def described(self, ratio_name: str = "ratio") -> str:
        """Return the words, and the figures behind them."""
        return finding_with_figures(self._result(), ratio_name)

    def reversed(self) -> "Finding":
        """Return the same finding as the other row sees it."""
        return _as_finding(self._result().reversed())

    def _result(self) -> PairwiseResult:
        qualifier = cast(Qualifier, self.remark)  # a program may have put any text there
        outcome = outcome_of(self.direction, qualifier, self.low, self.high)
        return PairwiseResult(self.ratio, self.low, self.high, self.p_holm, outcome, qualifier)


class Findings(PairwiseTests):
    """Compares the rows of a table, with each result as a `Finding`, and also ranks them."""

    def __init__(self, results: Results, claims: Sequence[Claim] = ()) -> None:
        super().__init__(results, claims)
        self.kinds = {row.name: row.kind for row in self.table.rows}

    def of(
        self, first: str, second: str, setting: str, metric: str = "", across: Sequence[str] | None = None
    ) -> Finding | None:
        """Return how `first` compares with `second`, or None if either was not run."""
        result = self.compare(first, second, setting, metric, across)
        return None if result is None else _as_finding(result)

    def ranked(self, setting: str) -> list[str]:
        """Return the rows that ran, best first."""
        return ranking.ranked_rows(self.results, setting)

    def ranking_metric(self, setting: str) -> str:
        """Return the metric that the rows are ranked by."""
        return ranking.ranking_metric(self.results, setting)

    def best(self, setting: str, *kinds: str) -> str | None:
        """Return the best row of these kinds, if one ran."""
        return ranking.best_row(self.results, setting, kinds)

    def best_classical(self, setting: str) -> str | None:
        """Return the best row that is not quantum, if one ran."""
        return ranking.best_classical_row(self.results, setting)


@dataclass
class Analysis:
    """The fields of a `Summary` that the releases computed from a table's runs."""

    cells: list[Cell] = field(default_factory=list)
    comparisons: list[StatisticsRow] = field(default_factory=list)
    claims: list[VerdictRow] = field(default_factory=list)
    contests: list[QuantumVsClassicalRow] = field(default_factory=list)
    readings: list[Closeness] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)
    fit_seconds: float = 0.0


def analyse(results: Results) -> Analysis:
    """Judge a table from its runs, with the verdicts in words."""
    judged = judged_fields(results)
    return Analysis(**{own.name: judged[own.name] for own in fields(Analysis)})


def judge(metric: str, published: float, ours: Spread, tolerance: float) -> str:
    """Return the verdict on one published figure, without its basis."""
    verdict, _ = judge_with_basis(metric, published, ours, tolerance)
    return verdict.value


def judge_claim(claim: Claim, results: Results, findings: Findings | None = None) -> VerdictRow:
    """Return the verdict on a claim, with its evidence in words."""
    return VerdictRow.of(check_claim(claim, findings or Findings(results, [claim])), results.table)


def make_comparisons(results: Results, findings: Findings | None = None) -> list[StatisticsRow]:
    """Return the rows of statistics.csv."""
    rows = make_versus_rows(findings or Findings(results), find_confidence_sets(results))
    return [StatisticsRow.of(row) for row in rows]


def make_contests(findings: Findings) -> list[QuantumVsClassicalRow]:
    """Compare each quantum row with the best classical one, with the findings in words."""
    return [QuantumVsClassicalRow.of(entry) for entry in compare_with_best_classical(findings)]


def beside_claim(claim: Claim, contests: Sequence[QuantumVsClassicalRow], table: TableSpec) -> str:
    """Say how a claim's model does against the best classical one. It is empty if that was not compared."""
    return against_best_classical(relevant_to_claim(claim, [_as_data(row) for row in contests]), table)


def across_readings(first: VerdictRow, index: int, readings: Sequence[Closeness]) -> VerdictRow:
    """Return claim number `index`, given as judged under the first interpretation, with the evidence of them all."""
    return first.over_readings(index, readings)


def headlines(results: Results, findings: Findings | None = None) -> list[str]:
    """Return the sentence that opens each setting of a ranking."""
    return [winner_sentence(winner, results.table) for winner in find_winners(findings or Findings(results))]


def tally(cells: Iterable[Cell]) -> str:
    """Say how many published figures are reproduced. It is empty if none was set beside one of ours."""
    return " ".join(reproduction_lines(count_verdicts(cells)))


def _as_finding(result: PairwiseResult) -> Finding:
    direction = {Outcome.LOWER: -1, Outcome.HIGHER: 1}.get(result.outcome, 0)
    return Finding(result.ratio, result.low, result.high, result.p_holm, direction, str(result.qualifier))


def _as_data(row: QuantumVsClassicalRow) -> QuantumVsClassical:
    outcome, qualifier = read_finding(row.finding)
    result = PairwiseResult(
        row.ratio, row.ratio_low, row.ratio_high, None, outcome or Outcome.TOO_LITTLE_DATA, qualifier
    )
    return QuantumVsClassical(
        row.setting,
        row.quantum,
        row.classical,
        result,
        row.quantum_parameters,
        row.classical_parameters,
        row.quantum_seconds,
        row.classical_seconds,
        [Qualifier.UNTUNED_OPPONENTS] if row.finding.endswith(BUT_UNTUNED) else [],
    )
