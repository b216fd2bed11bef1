"""What each comparison of a table found. The statistics, the claims and the opening sentence all ask here.

A comparison is corrected once, by Holm's method, within its setting: with the others that claims make, if a claim
makes it, and otherwise with the rest. So adding an opponent to a table costs its paper's claims no power.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qbench._judging import pairwise_tests as pairs
from qbench._tables.results import Results
from qbench._tables.spec import NAIVE, QUANTUM, Claim
from qbench.scoring import statistics
from qbench.scoring.verdicts import as_loss

ALL_SETTINGS = "all"
LOWER, HIGHER = "lower error", "higher error"
NO_DIFFERENCE, TOO_LITTLE = "no clear difference", "too little data to say"
THESE_SEEDS = "for these seeds only"
DISAGREE = "the test and the ratio point opposite ways"
BY_INTERVAL = "by its interval alone"
LARGE_RATIO = 2  # errors that come in bursts can hide any gap from the tests, but not from the interval
SMALL_RATIO = 1.25  # an interval between this and its inverse rules out a large difference


class Finding(NamedTuple):
    """Of one row against another. `direction` is -1 if its errors are clearly the lower, 1 if the higher, or 0."""

    ratio: float | None
    low: float | None
    high: float | None
    p_holm: float | None
    direction: int
    remark: str

    @property
    def words(self) -> str:
        if self.direction:
            return (LOWER if self.direction < 0 else HIGHER) + f", {self.remark}" * bool(self.remark)
        if self.remark == DISAGREE:
            return f"{NO_DIFFERENCE} ({DISAGREE})"
        if self.remark:
            return self.remark if self.remark.startswith("scored on") else f"{TOO_LITTLE} ({self.remark})"
        is_small = self.low and self.high and self.low > 1 / SMALL_RATIO and self.high < SMALL_RATIO
        return NO_DIFFERENCE if is_small else TOO_LITTLE

    def described(self, ratio_name: str = "ratio") -> str:
        """The words, and the figures behind them."""
        figures = [f"{ratio_name} {ratio_text(self.ratio, self.low, self.high)}"] * (self.ratio is not None)
        figures += [] if self.p_holm is None else [f"p = {self.p_holm:.2g}"]
        return ", ".join([self.words, *figures])

    def reversed(self) -> "Finding":
        ratio, low, high = (1 / value if value else None for value in (self.ratio, self.high, self.low))
        return self._replace(ratio=ratio, low=low, high=high, direction=-self.direction)


class Pair(NamedTuple):
    """Two rows in alphabetical order. Only a comparison over `across`, some settings, has a `metric`."""

    first: str
    second: str
    setting: str
    metric: str = ""
    across: tuple[str, ...] = ()


def ratio_text(ratio: float | None, low: float | None, high: float | None) -> str:
    return "" if ratio is None else f"{ratio:.3g}" + (f" [{low:.3g}, {high:.3g}]" if low and high else "")


class Findings:
    """`claims` are any beyond the table's own."""

    def __init__(self, results: Results, claims: Sequence[Claim] = ()) -> None:
        self.results, self.table = results, results.table
        self.settings = [setting.name for setting in self.table.settings]
        self.kinds = {row.name: row.kind for row in self.table.rows}
        self._claimed = set(self._made_by([*self.table.claims, *claims]))
        self._found: dict[Pair, Finding | None] = {}

    def of(
        self, first: str, second: str, setting: str, metric: str = "", across: Sequence[str] | None = None
    ) -> Finding | None:
        """In one setting, or in `ALL_SETTINGS` by `metric`. None if either row was not run."""
        pair = self._pair(first, second, setting, metric, across)
        if pair not in self._found:
            family = self._claimed if pair in self._claimed else {pair, *self._others(setting)} - self._claimed
            self._correct(sorted(member for member in family if member.setting == setting))
        found = self._found[pair]
        return found if found is None or pair.first == first else found.reversed()

    def ranked(self, setting: str) -> list[str]:
        """The rows that ran, best first: by a ranking's first metric, or by RMSE. A tie goes to the simpler model."""
        metric, medians = self.ranking_metric(setting), {}
        for row in self.kinds:
            found = [pairs.median(self.results, row, name, metric) for name in self._covered(setting)]
            if values := sorted(as_loss(metric, value) for value in found if value is not None):
                medians[row] = (values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2
        return sorted(medians, key=lambda row: (medians[row], self.kinds[row] != NAIVE, self.kinds[row] == QUANTUM))

    def ranking_metric(self, setting: str) -> str:
        if setting == ALL_SETTINGS and setting not in self.settings:
            return self.table.metrics[0]
        own = next(entry.metrics for entry in self.table.settings if entry.name == setting)
        return (own or self.table.metrics)[0] if self.table.ranked else "rmse"

    def best(self, setting: str, *kinds: str) -> str | None:
        return next((row for row in self.ranked(setting) if self.kinds[row] in kinds), None)

    def best_classical(self, setting: str) -> str | None:
        return self.best(setting, *set(self.kinds.values()) - {QUANTUM})

    def _covered(self, setting: str) -> list[str]:
        return [setting] if setting in self.settings else self.settings

    def _pair(
        self, first: str, second: str, setting: str, metric: str = "", across: Sequence[str] | None = None
    ) -> Pair:
        first, second = sorted((first, second))
        if setting in self.settings and across is None:
            return Pair(first, second, setting)
        return Pair(first, second, setting, metric or self.table.metrics[0], tuple(across or self.settings))

    def _made_by(self, claims: Sequence[Claim]) -> Iterator[Pair]:
        for claim, rival in ((one, name) for one in claims for name in one.against):
            settings = claim.settings or self.settings
            if claim.rule == "lower_error":
                yield from (self._pair(claim.model, rival, setting) for setting in settings)
            elif claim.rule == "lower_across_settings":
                yield from (self._pair(claim.model, rival, ALL_SETTINGS, name, settings) for name in claim.metrics)

    def _others(self, setting: str) -> Iterator[Pair]:
        naive, classical = self.best(setting, NAIVE), self.best_classical(setting)
        for row in self.table.rows:
            rivals = {row.versus or self.table.versus, naive, classical if row.kind == QUANTUM else None}
            yield from (self._pair(row.name, rival, setting) for rival in rivals if rival and rival != row.name)

    def _correct(self, family: list[Pair]) -> None:
        measured = {pair: self._measure(pair) for pair in family}
        tests = {pair: found.test for pair, found in measured.items() if found and found.test}
        corrected = dict(zip(tests, statistics.holm(list(tests.values())), strict=True))
        for pair, found in measured.items():
            self._found.setdefault(pair, found and self._finding(pair, found, corrected.get(pair)))

    def _measure(self, pair: Pair) -> pairs.Measured | None:
        if pair.across:
            return pairs.measure_across(self.results, pair.first, pair.second, list(pair.across), pair.metric)
        return pairs.measure(self.results, pair.first, pair.second, pair.setting)

    def _finding(self, pair: Pair, found: pairs.Measured, test: statistics.SignificanceTest | None) -> Finding:
        low, high = found.interval or (None, None)
        is_undecided = test is None or test.p_value >= statistics.ALPHA
        if is_undecided and low and high and (low > LARGE_RATIO or high < 1 / LARGE_RATIO):
            return Finding(found.ratio, low, high, test.p_value if test else None, 1 if low > 1 else -1, BY_INTERVAL)
        if test is None:
            return Finding(found.ratio, low, high, None, 0, found.obstacle)
        direction = test.direction if test.p_value < statistics.ALPHA else 0
        if found.ratio is not None and direction * (found.ratio - 1) < 0:
            return Finding(found.ratio, low, high, test.p_value, 0, DISAGREE)
        few = direction and not pair.across and pairs.has_few_seeds(self.results, pair.first, pair.second, pair.setting)
        return Finding(found.ratio, low, high, test.p_value, direction, THESE_SEEDS * bool(few))
