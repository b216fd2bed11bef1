"""The result of comparing one row of a table with another. The statistics, claims and headlines all ask here.

A comparison is corrected once, by Holm's method, within its setting: with the others that claims make, if a claim
makes it, and otherwise with the rest. So adding an opponent to a table costs its paper's claims no power.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from qbench._judging.capped_runs import rows_to_judge
from qbench._judging.ranking import ALL_SETTINGS, best_classical_row, best_row, ranking_metric
from qbench._judging.uncorrected_comparison import RawTest, has_few_seeds, measure, measure_across
from qbench._judging.verdicts import OTHER_DATA, Outcome, Qualifier
from qbench._tables.results import Results
from qbench._tables.spec import LOWER_ACROSS_SETTINGS, LOWER_ERROR, NAIVE, QUANTUM, Claim
from qbench.scoring import statistics
from qbench.scoring.statistics import SignificanceTest

LARGE_RATIO = 2  # errors that come in bursts can hide any gap from the tests, but not from the interval
SMALL_RATIO = 1.25  # an interval between this and its inverse rules out a large difference
_OPPOSITES = {Outcome.LOWER: Outcome.HIGHER, Outcome.HIGHER: Outcome.LOWER}


class PairwiseResult(NamedTuple):
    """How one row's errors compare with another's.

    `ratio` is its error over the other's, `low` and `high` bound the ratio's 95% interval, and `p_holm` is the
    corrected p-value. Each is None where the data gives none.
    """

    ratio: float | None
    low: float | None
    high: float | None
    p_holm: float | None
    outcome: Outcome
    qualifier: Qualifier = Qualifier.NONE

    def reversed(self) -> "PairwiseResult":
        """Return the same result as the other row sees it."""
        return self._replace(
            ratio=_inverse(self.ratio),
            low=_inverse(self.high),
            high=_inverse(self.low),
            outcome=_OPPOSITES.get(self.outcome, self.outcome),
        )


class PairKey(NamedTuple):
    """Identifies a comparison, with its rows in alphabetical order. Only one `across` settings has a `metric`."""

    first: str
    second: str
    setting: str
    metric: str = ""
    across: tuple[str, ...] = ()


class PairwiseTests:
    """Compares the rows of one table on demand, and remembers each result.

    `claims` are any that will be judged beyond the table's own.
    """

    def __init__(self, results: Results, claims: Sequence[Claim] = ()) -> None:
        self.results = results
        self.table = results.table
        self.settings = [setting.name for setting in self.table.settings]
        self._claimed = set(self._pairs_of_claims([*self.table.claims, *claims]))
        self._known: dict[PairKey, PairwiseResult | None] = {}

    def compare(
        self, first: str, second: str, setting: str, metric: str = "", across: Sequence[str] | None = None
    ) -> PairwiseResult | None:
        """Return how `first` compares with `second`, or None if either was not run.

        In one setting, they are compared by RMSE. In `ALL_SETTINGS`, they are compared by `metric` over the settings
        `across`, which by default are the metric that ranks the rows and all the table's settings.
        """
        pair = self._key(first, second, setting, metric, across)
        if pair not in self._known:
            self._test_family(self._family(pair))
        result = self._known[pair]
        if result is None or pair.first == first:
            return result
        return result.reversed()

    def _key(
        self, first: str, second: str, setting: str, metric: str = "", across: Sequence[str] | None = None
    ) -> PairKey:
        first, second = sorted((first, second))
        if setting in self.settings and across is None:
            return PairKey(first, second, setting)
        metric = metric or ranking_metric(self.results, ALL_SETTINGS)
        return PairKey(first, second, setting, metric, tuple(across or self.settings))

    def _family(self, pair: PairKey) -> list[PairKey]:
        """Return the comparisons that are corrected together with `pair`, and itself."""
        if pair in self._claimed:
            return sorted(other for other in self._claimed if other.setting == pair.setting)
        return sorted({pair, *self._usual_pairs(pair.setting)} - self._claimed)

    def _pairs_of_claims(self, claims: Sequence[Claim]) -> Iterator[PairKey]:
        for claim in claims:
            settings = claim.settings or self.settings
            if claim.rule == LOWER_ERROR:
                for rival, setting in product(claim.against, settings):
                    yield self._key(*rows_to_judge(self.results, claim.model, rival, [setting]), setting)
            elif claim.rule == LOWER_ACROSS_SETTINGS:
                for rival, metric in product(claim.against, claim.metrics):
                    first, second = rows_to_judge(self.results, claim.model, rival, settings)
                    yield self._key(first, second, ALL_SETTINGS, metric, settings)

    def _usual_pairs(self, setting: str) -> Iterator[PairKey]:
        """Pair each row with its `versus` and the best naive row, and each quantum row with the best classical one."""
        naive = best_row(self.results, setting, [NAIVE])
        classical = best_classical_row(self.results, setting)
        for row in self.table.rows:
            rivals = [row.versus or self.table.versus, naive]
            if row.kind == QUANTUM:
                rivals.append(classical)
            for rival in rivals:
                if rival and rival != row.name:
                    yield self._key(row.name, rival, setting)

    def _test_family(self, family: list[PairKey]) -> None:
        """Test and correct a family of comparisons. One that already has a result keeps it."""
        raw_tests = {pair: self._measure(pair) for pair in family}
        tests = {pair: raw.test for pair, raw in raw_tests.items() if raw and raw.test}
        corrected = dict(zip(tests, statistics.holm(list(tests.values())), strict=True))
        for pair, raw in raw_tests.items():
            if pair not in self._known:
                self._known[pair] = None if raw is None else self._result(pair, raw, corrected.get(pair))

    def _measure(self, pair: PairKey) -> RawTest | None:
        if pair.across:
            return measure_across(self.results, pair.first, pair.second, list(pair.across), pair.metric)
        return measure(self.results, pair.first, pair.second, pair.setting)

    def _result(self, pair: PairKey, raw: RawTest, corrected: SignificanceTest | None) -> PairwiseResult:
        low, high = raw.interval or (None, None)
        direction, qualifier = _direction(raw, corrected)
        is_clear_in_one_setting = direction != 0 and not qualifier and not pair.across
        if is_clear_in_one_setting and has_few_seeds(self.results, pair.first, pair.second, pair.setting):
            qualifier = Qualifier.THESE_SEEDS
        p_holm = None if corrected is None else corrected.p_value
        return PairwiseResult(raw.ratio, low, high, p_holm, outcome_of(direction, qualifier, low, high), qualifier)


def outcome_of(direction: int, qualifier: Qualifier, low: float | None, high: float | None) -> Outcome:
    """Name the outcome of a comparison. `direction` is -1 for clearly lower errors, 1 for clearly higher, or 0.

    A test that finds nothing shows that there is no difference only if the ratio's interval is also narrow.
    """
    if direction:
        return Outcome.LOWER if direction < 0 else Outcome.HIGHER
    if qualifier == Qualifier.TEST_AND_RATIO_DISAGREE:
        return Outcome.NO_DIFFERENCE
    if qualifier in OTHER_DATA:
        return Outcome.NOT_COMPARABLE
    if not qualifier and low and high and low > 1 / SMALL_RATIO and high < SMALL_RATIO:
        return Outcome.NO_DIFFERENCE
    return Outcome.TOO_LITTLE_DATA


def _direction(raw: RawTest, corrected: SignificanceTest | None) -> tuple[int, Qualifier]:
    """Decide which row's errors are clearly the lower, by the corrected test or else by the ratio's interval."""
    if corrected is not None and corrected.p_value < statistics.ALPHA:
        if raw.ratio is not None and corrected.direction * (raw.ratio - 1) < 0:
            return 0, Qualifier.TEST_AND_RATIO_DISAGREE
        return corrected.direction, Qualifier.NONE
    low, high = raw.interval or (None, None)
    if low and high:
        if low > LARGE_RATIO:
            return 1, Qualifier.BY_INTERVAL
        if high < 1 / LARGE_RATIO:
            return -1, Qualifier.BY_INTERVAL
    return 0, raw.obstacle


def _inverse(value: float | None) -> float | None:
    return 1 / value if value else None
