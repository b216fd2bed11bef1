"""Finds the constants that widen the Diebold-Mariano test's reference distribution, and checks the test's size.

    python -m scripts.calibrate_diebold_mariano          write qbench/scoring/_calibration.py
    python -m scripts.calibrate_diebold_mariano check    print the size on other seeds, lengths and processes

Each takes a few minutes. Both simulate pairs of equally good models, and neither reads any table. The test is written
again here for many samples at once, and `check` makes sure that it gives qbench's p-values. A sample on which the test
declines counts as no rejection. New constants change p-values, so they need a new version of the rules of judging.
"""

import math
import sys
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.interpolate import RectBivariateSpline
from scipy.signal import lfilter

from qbench.scoring import _calibration, _fixed_b, statistics

LEVELS = np.array([0.05, 0.01, 0.001])
# The most that may be rejected at each level. At 5%, this leaves room below 6% for the simulation's own error.
HIGHEST_RATES = np.array([0.056, 0.014, 0.0025])
PROMISED_SIZE = 0.06
TRIALS = 20_000
VALUES_AT_ONCE = 500_000
Random = np.random.Generator
Shape = tuple[int, int]  # trials, windows
Process = Callable[[Random, Shape], np.ndarray]


class Scenario(NamedTuple):
    """A process of loss differences whose true mean is zero, and the windows that the test is told of."""

    name: str
    process: Process
    n_windows: int
    overlap: int = 1
    is_promised: bool = True  # false for those that show where the test stops holding its size


class Constants(NamedTuple):
    """The contents of _calibration.py."""

    per_window: float
    per_drift: float
    tail_power: float


IN_USE = Constants(_calibration.PER_WINDOW, _calibration.PER_DRIFT, _calibration.TAIL_POWER)


class Simulated(NamedTuple):
    """The samples of a scenario on which the test did not decline: each one's statistic, kernel and drift."""

    scenario: Scenario
    statistic: np.ndarray
    share: np.ndarray
    drift: np.ndarray

    @property
    def tested(self) -> float:
        """The share of the samples on which the test did not decline."""
        return len(self.statistic) / TRIALS


def normal(random: Random, shape: Shape) -> np.ndarray:
    """Draw independent normal values."""
    return random.normal(size=shape)


def student(degrees: int) -> Process:
    """Return independent values with heavy tails and a variance of 1."""
    return lambda random, shape: random.standard_t(degrees, shape) * math.sqrt(1 - 2 / degrees)


def summed(steps: int, shocks: Process = normal) -> Process:
    """Return moving sums, such as the errors of a random walk's forecasts `steps` ahead."""

    def draw(random: Random, shape: Shape) -> np.ndarray:
        totals = np.cumsum(shocks(random, (shape[0], shape[1] + steps)), axis=1)
        return totals[:, steps:] - totals[:, :-steps]

    return draw


def autoregression(*coefficients: float, shocks: Process = normal) -> Process:
    """Return an autoregression, which starts early enough to have forgotten its start."""
    polynomial = [1, *(-coefficient for coefficient in coefficients)]
    lead = math.ceil(4 / (1 - np.abs(np.roots(polynomial)).max()))

    def draw(random: Random, shape: Shape) -> np.ndarray:
        return lfilter([1], polynomial, shocks(random, (shape[0], shape[1] + lead)))[:, lead:]

    return draw


def squared(errors: Process, others: Process | None = None, correlation: float = 0.0) -> Process:
    """Return the difference of two models' squared errors."""

    def draw(random: Random, shape: Shape) -> np.ndarray:
        first = errors(random, shape)
        second = correlation * first + math.sqrt(1 - correlation**2) * (others or errors)(random, shape)
        return first**2 - second**2

    return draw


def in_bursts(process: Process) -> Process:
    """Return a process whose size changes slowly, as volatility does."""
    return lambda random, shape: process(random, shape) * np.exp(0.2 * autoregression(0.95)(random, shape))


def with_noise(process: Process, size: float) -> Process:
    """Return a process with independent noise added, which hides its persistence."""
    return lambda random, shape: process(random, shape) + size * normal(random, shape)


def calibration_scenarios() -> Iterator[Scenario]:
    """Yield the scenarios that the constants are fitted to. Their kernels span from 4% of the sample to all of it."""
    for n in (8, 12, 20, 40, 76, 300, 1000):
        yield Scenario("independent", normal, n)
        yield Scenario("squared errors", squared(normal), n)
        yield Scenario("squared errors, t(5)", squared(student(5)), n)
    for horizon, n_horizons in product((2, 6, 24), (8, 12, 16, 32)):
        n = horizon * n_horizons
        yield Scenario("independent", normal, n, horizon)
        yield Scenario("overlapping", summed(horizon), n, horizon)
        yield Scenario("overlapping squared errors", squared(summed(horizon)), n, horizon)
        yield Scenario("squared errors summed over the horizon", summed(horizon, squared(normal)), n, horizon)
    for correlation, n in product((0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98), (8, 12, 20, 30, 60, 100, 200, 500)):
        errors = autoregression(correlation)
        # Fewer than 20 windows cannot show strong persistence, so no test could allow for it.
        if n >= 20 or correlation <= 0.3:
            yield Scenario(f"AR({correlation})", errors, n)
        if n >= 20 or correlation <= 0.7:
            yield Scenario(f"squared AR({correlation}) errors", squared(errors), n)


def check_scenarios() -> Iterator[Scenario]:
    """Yield scenarios that the constants were not fitted to."""
    for n in (10, 16, 25, 50, 150, 600):
        yield Scenario("t(3)", student(3), n)
        yield Scenario("correlated squared errors", squared(normal, correlation=0.9), n)
        yield Scenario("squared errors in bursts", in_bursts(squared(normal)), n)
        yield Scenario("AR(-0.5)", autoregression(-0.5), n)
    for horizon, n_horizons in product((3, 12, 48), (8, 10, 20)):
        n = horizon * n_horizons
        heavy = summed(horizon, student(4))
        yield Scenario("overlapping, t(4)", heavy, n, horizon)
        yield Scenario("overlapping correlated squared errors", squared(heavy, correlation=0.7), n, horizon)
        yield Scenario("squared AR(0.8), summed", summed(horizon, squared(autoregression(0.8))), n, horizon)
        yield Scenario("overlapping AR(0.6)", summed(horizon, autoregression(0.6)), n, horizon)
    for n in (25, 45, 70, 150, 400, 1200):
        for correlation in (0.4, 0.6, 0.85, 0.93, 0.99):
            yield Scenario(f"AR({correlation})", autoregression(correlation), n)
        yield Scenario("AR(0.75), t(4)", autoregression(0.75, shocks=student(4)), n)
        yield Scenario("AR(1.2, -0.4)", autoregression(1.2, -0.4), n)
        yield Scenario("squared cycles of 7 steps", squared(autoregression(1.1, -0.8)), n, is_promised=n > 25)
        yield Scenario("squared cycles of 12 steps", squared(autoregression(1.56, -0.81)), n)
    for n in (45, 60, 100):
        yield Scenario("a few slowly changing cycles", squared(autoregression(1.6, -0.9)), n, is_promised=False)
    for n in (10, 16):
        yield Scenario("AR(0.9)", autoregression(0.9), n, is_promised=False)
    for n in (25, 150, 600):
        yield Scenario("skewed: normal against t(5) errors", squared(normal, student(5)), n, is_promised=False)
        yield Scenario("AR(0.95) under noise", with_noise(autoregression(0.95), 5), n, is_promised=False)


def simulate(scenario: Scenario, random: Random) -> Simulated:
    """Draw `TRIALS` samples of a scenario, and compute the test's statistic on each."""
    at_once = VALUES_AT_ONCE // scenario.n_windows
    parts = []
    for start in range(0, TRIALS, at_once):
        differences = scenario.process(random, (min(at_once, TRIALS - start), scenario.n_windows))
        parts.append(measure(differences, scenario)[1:])
    return Simulated(scenario, *map(np.concatenate, zip(*parts, strict=True)))


def measure(differences: np.ndarray, scenario: Scenario) -> Simulated:
    """Do what `statistics.diebold_mariano` does before its p-value, on each row of `[trial, window]`."""
    n = scenario.n_windows
    means = differences.mean(axis=1)
    length = fft.next_fast_len(2 * n, real=True)
    covariances = fft.irfft(np.abs(fft.rfft(differences - means[:, None], length)) ** 2, length)[:, :n] / n
    positive = np.logical_and.accumulate(covariances > 0, axis=1)
    span = 2 * (covariances * positive).sum(axis=1) / covariances[:, 0] - 1
    if n < statistics.SHORT_SAMPLE:
        span = np.maximum(span, _autoregressive_memory(differences))
    least = max(8 * (scenario.overlap - 1), 1.3 * math.sqrt(n))
    width = np.minimum(n - 1, np.ceil(np.maximum(least, statistics.SPANS_IN_THE_KERNEL * (span - 1)))) + 1
    variance = 2 * (covariances * np.maximum(0, 1 - np.arange(n) / width[:, None])).sum(axis=1) - covariances[:, 0]
    drift = np.max([_drift(differences, count) for count in statistics.stretch_counts(n)], axis=0)
    kept = n >= statistics.FEWEST_SPANS * (span - 1)
    return Simulated(scenario, (np.abs(means) / np.sqrt(variance / n))[kept], width[kept] / n, drift[kept])


def _drift(differences: np.ndarray, n_stretches: int) -> np.ndarray:
    edges = np.arange(n_stretches + 1) * differences.shape[1] // n_stretches
    stretches = np.add.reduceat(differences, edges[:-1], axis=1) / np.diff(edges)
    return np.maximum(_autoregressive_memory(stretches) - 1, 0) / n_stretches


def _autoregressive_memory(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=1, keepdims=True)
    correlation = (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / (centred**2).sum(axis=1)
    corrected = np.minimum(correlation + (1 + 4 * correlation) / values.shape[1], 0.999)
    return (1 + corrected) / (1 - corrected)


@cache
def _log_fixed_b(n_values: int) -> RectBivariateSpline:
    """Interpolate the logarithm of the fixed-b p-value, by the kernel's share and the statistic."""
    least = 0.03 if n_values == _fixed_b.MOST_VALUES else 1.3 / math.sqrt(n_values)
    shares = np.unique(np.round(np.geomspace(least, 1, 24) * n_values)) / n_values  # a kernel has a whole width
    sizes = np.geomspace(1, 200, 36) - 1
    table = [[_fixed_b.two_sided_p_value(size, share, n_values) for size in sizes] for share in shares]
    return RectBivariateSpline(shares, sizes, np.log(table))


def p_values(simulated: Simulated, constants: Constants) -> np.ndarray:
    """Return the p-value of each sample under these constants."""
    n = simulated.scenario.n_windows
    widening = 1 + constants.per_window / n + constants.per_drift * simulated.drift
    plain = np.exp(_log_fixed_b(min(n, _fixed_b.MOST_VALUES)).ev(simulated.share, simulated.statistic / widening))
    alpha = statistics.ALPHA
    return np.where(plain >= alpha, plain, alpha * (plain / alpha) ** (widening**-constants.tail_power))


def rates(simulated: Simulated, constants: Constants) -> np.ndarray:
    """Return the share of all the trials that is rejected at each of `LEVELS`."""
    return (p_values(simulated, constants)[:, None] < LEVELS).sum(axis=0) / TRIALS


def _rejected_unwidened(simulated: Simulated) -> Simulated:
    """Keep only the samples that plain fixed-b values reject, since no widening rejects any other."""
    kept = p_values(simulated, Constants(0, 0, 0)) < statistics.ALPHA
    return Simulated(simulated.scenario, *(values[kept] for values in simulated[1:]))


def calibrate() -> Constants:
    """Return the constants that come nearest to a size of 5% on average, while no scenario exceeds `HIGHEST_RATES`.

    The far tail is fitted where the test mostly runs on at least 20 windows. Where it mostly declines, the few samples
    that slip through look like a true difference, and no p-value can tell them from one.
    """
    every = []
    mostly_tested = []
    for number, scenario in enumerate(calibration_scenarios()):
        simulated = simulate(scenario, np.random.default_rng([0, number]))
        every.append(_rejected_unwidened(simulated))
        if simulated.tested > 0.5 and scenario.n_windows >= 20:
            mostly_tested.append(every[-1])

    def holds(group: list[Simulated], constants: Constants, n_levels: int) -> bool:
        return all((rates(simulated, constants) <= HIGHEST_RATES)[:n_levels].all() for simulated in group)

    candidates = []
    for per_window in np.arange(9) / 4:
        tried = (Constants(float(per_window), tenths / 10, 0.0) for tenths in range(0, 150, 2))
        if least := next((constants for constants in tried if holds(every, constants, 1)), None):
            candidates.append(least)
    best = max(candidates, key=lambda constants: np.mean([rates(one, constants)[0] for one in mostly_tested]))
    tried = (best._replace(tail_power=quarters / 4) for quarters in range(41))
    return next(constants for constants in tried if holds(mostly_tested, constants, len(LEVELS)))


def write(constants: Constants) -> None:
    """Write _calibration.py."""
    text = f'''"""How far the Diebold-Mariano test widens the fixed-b distribution.

`python -m scripts.calibrate_diebold_mariano` wrote this file. Do not edit it.
"""

PER_WINDOW = {constants.per_window}
PER_DRIFT = {constants.per_drift}
TAIL_POWER = {constants.tail_power}
'''
    Path(_calibration.__file__).write_text(text, encoding="utf-8")
    print(text)


def check() -> bool:
    """Print the test's size in each scenario of `check_scenarios`, and return whether it is as promised."""
    print(f"{'Differences':40} Windows Overlap Tested   At 5%   At 1% At 0.1%  Plain fixed-b at 5%")
    holds = True
    for number, scenario in enumerate(check_scenarios()):
        random = np.random.default_rng([2, number])
        simulated = simulate(scenario, random)
        require_qbenchs_p_values(scenario, random)
        found = rates(simulated, IN_USE)
        plain = rates(simulated, Constants(0, 0, 0))[0]
        figures = " ".join(f"{rate:7.2%}" for rate in (*found, plain))
        remark = "" if scenario.is_promised else "  (a known limit)"
        print(
            f"{scenario.name:40} {scenario.n_windows:7} {scenario.overlap:7} {simulated.tested:6.0%} {figures}{remark}"
        )
        if scenario.is_promised and found[0] > PROMISED_SIZE:
            holds = False
    return holds


def require_qbenchs_p_values(scenario: Scenario, random: Random) -> None:
    """Stop unless this script and qbench give the same p-values on some samples of a scenario."""
    for differences in scenario.process(random, (10, scenario.n_windows)) + 0.3:
        level = np.full(scenario.n_windows, 2 * np.abs(differences).max())
        theirs = statistics.diebold_mariano(level + differences, level, scenario.overlap).p_value
        (ours,) = p_values(measure(differences[None], scenario), IN_USE).tolist() or [1.0]
        if not math.isclose(ours, theirs, rel_tol=0.02, abs_tol=1e-5):
            raise SystemExit(f"On {scenario.name}, this script gives p = {ours}, and qbench {theirs}.")


if __name__ == "__main__":
    if sys.argv[1:] == ["check"]:
        sys.exit(0 if check() else 1)
    if sys.argv[1:]:
        sys.exit(__doc__)
    write(calibrate())
