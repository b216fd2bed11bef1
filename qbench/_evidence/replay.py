"""Trains one run from evidence again, and compares its numbers with the recorded ones.

A short run is compared whole. A long one is compared over its first epochs, because that is quick, and because rounding
differs between CPUs and grows with training. docs/evidence.md gives the tolerances and their reasons.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from qbench._fitting import pipeline
from qbench._tables.evidence_file import CURVE_DIGITS, RecordedRun
from qbench.config.schema import RunConfig
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.models.base import Model
from qbench.scoring._built_in_metrics import built_in
from qbench.scoring._metric import RecordedMetric
from qbench.scoring.metrics import channel_keys

# The largest relative differences that pass: in a whole run's test errors, and in the losses of the first epochs.
WHOLE_TOLERANCE = 1e-4
START_TOLERANCE = 2e-4
# A network that took longer than this to fit is a long run. It is trained for about START_SECONDS, or for one epoch.
LONG_SECONDS = 20.0
START_SECONDS = 5.0
MOST_START_EPOCHS = 5
# To see whether a run magnifies rounding, its data is moved by this share, which is about one rounding of a float32.
NUDGE = 1e-7
# A run that magnifies rounding may differ from its record by this many times as much as the nudge moves it.
NUDGE_MARGIN = 100
# The same for a run whose products may be rounded to bfloat16. That rounding acts on the centred, scaled values.
BFLOAT16_NUDGE = 4e-3
# The nudge for a run with no loss curve, which computes in float64.
FLOAT64_NUDGE = 1e-14
# Errors below this share of the data's size are rounding noise, and are not compared.
NOISE = 1e-9
# These metrics can be zero by chance, so their differences are not taken as a share of anything below 1.
SIGNED_METRICS = ("nmbe", "r2", "r2_correlation")


class Extent(Enum):
    """How much of a run was compared."""

    WHOLE = auto()
    START_OF_LONG_RUN = auto()
    START_OF_SENSITIVE_RUN = auto()  # a change as small as rounding leads it to another result
    MEDIAN_WINDOW = auto()  # the same, for only some windows or series of a run that has no loss curve


@dataclass(frozen=True)
class Gap:
    """How far one replayed number is from the recorded one. `size` is the difference as a share."""

    size: float
    what: str
    recorded: float
    replayed: float


@dataclass(frozen=True)
class Replay:
    """The outcome of replaying a run: how much was compared, and the largest gap found there."""

    extent: Extent
    gap: Gap

    @property
    def agrees(self) -> bool:
        """Whether the largest gap is within the tolerance."""
        is_of_test_errors = self.extent in (Extent.WHOLE, Extent.MEDIAN_WINDOW)
        return self.gap.size <= (WHOLE_TOLERANCE if is_of_test_errors else START_TOLERANCE)


@dataclass(frozen=True)
class _Scores:
    values: dict[str, float]
    window_losses: np.ndarray


@dataclass(frozen=True)
class _Noise:
    """The size of an error that is only rounding, in all channels together and in each, as metrics name it."""

    overall: float
    by_channel: dict[str, float]


def replay(record: RecordedRun, config: RunConfig, series: Series) -> Replay:
    """Train a recorded run again, from its config and data, and compare. Nothing is stored.

    Raises `UserError` for a run that nothing can be said of on this machine.
    """
    if _is_long(record):
        model = _fit_start(record, config, series)
        # The recorded time may be that of a busy machine, or include compiling the simulator.
        epoch_seconds = min((epoch.get("epoch_seconds", math.inf) for epoch in model.history), default=math.inf)
        is_quick_here = epoch_seconds * max(record.run.curve) * _n_fits(record, config) <= START_SECONDS
        if _may_use_bfloat16(config) or not is_quick_here:
            return _judge_start_of_long_run(record, model, config, series)
    noise = _noise_levels(config, series)
    counts = {name: record.values[name] for name in ("n_parameters", "n_test")}
    recorded = _Scores(record.result["metrics"] | counts, record.window_losses())
    replayed = _train_and_score(config, series)
    whole = Replay(Extent.WHOLE, _largest_gap(recorded, replayed, noise))
    if whole.agrees:
        return whole
    # Some runs are chaotic: a network at a high learning rate, a search that ends in a tie, or COBYLA far from its
    # goal. Such a run differs on another CPU with no fault in the code, and only a part of it can be checked.
    nudged = _train_and_score(config, _nudged(series, NUDGE if record.run.curve else FLOAT64_NUDGE))
    if not _is_explained_by_rounding(whole.gap, _largest_gap(replayed, nudged, noise)):
        return whole
    if record.run.curve:
        return Replay(Extent.START_OF_SENSITIVE_RUN, _gap_at_start(record, _fit_start(record, config, series)))
    # ARIMA's search, for one, may end in another order for a few series. A change in the code would move most of them.
    median = Replay(Extent.MEDIAN_WINDOW, _median_gap(recorded, replayed, noise))
    if not median.agrees and _is_explained_by_rounding(median.gap, _median_gap(replayed, nudged, noise)):
        raise UserError("Rounding alone changes most of its forecasts, and it has no loss curve to compare.")
    return median


def _noise_levels(config: RunConfig, series: Series) -> _Noise:
    keys = channel_keys(series.channels)
    if config.dataset.units != "original":
        return _Noise(NOISE, dict.fromkeys(keys, NOISE))
    levels = NOISE * np.abs(series.values).mean(axis=0)
    return _Noise(float(levels.mean()), dict(zip(keys, levels.tolist(), strict=True)))


def _is_explained_by_rounding(from_record: Gap, from_nudge: Gap) -> bool:
    return from_nudge.size > WHOLE_TOLERANCE and from_record.size <= NUDGE_MARGIN * from_nudge.size


def _may_use_bfloat16(config: RunConfig) -> bool:
    return bool(config.trainer.options.get("matmul_precision", "highest") != "highest")


def _n_fits(record: RecordedRun, config: RunConfig) -> int:
    return max(1, len(record.result["trials"])) * (config.evaluation.origins or 1)


def _judge_start_of_long_run(record: RecordedRun, model: Model, config: RunConfig, series: Series) -> Replay:
    start = Replay(Extent.START_OF_LONG_RUN, _gap_at_start(record, model))
    if start.agrees or not _may_use_bfloat16(config):
        return start
    # The run multiplied in bfloat16 if its CPU could. A model that picks its largest scores, as some Transformers do,
    # magnifies that rounding within one epoch.
    nudged = _fit_start(record, config, _nudged(series, BFLOAT16_NUDGE, series.values.mean(axis=0)))
    sensitivity = max(
        _share(other[name] - epoch[name], epoch[name])
        for epoch, other in zip(model.history, nudged.history, strict=False)
        for name in epoch.keys() - {"epoch_seconds"}
    )
    if sensitivity > START_TOLERANCE and start.gap.size <= NUDGE_MARGIN * sensitivity:
        raise UserError("Rounding to bfloat16, which only some CPUs do, changes even its first epoch.")
    return start


def _is_long(record: RecordedRun) -> bool:
    return _has_epochs(record) and record.result["fit_seconds"] > LONG_SECONDS


def _has_epochs(record: RecordedRun) -> bool:
    return "epochs_run" in record.result["diagnostics"] and bool(record.run.curve)


def _train_and_score(config: RunConfig, series: Series) -> _Scores:
    result = pipeline.run(config, series)
    counts = {"n_parameters": result.fits[-1].model.n_parameters, "n_test": result.totals.n_windows}
    return _Scores(result.totals.metrics() | counts, result.totals.window_losses())


def _nudged(series: Series, share: float, centre: np.ndarray | float = 0.0) -> Series:
    """Move each value at random, by up to a share of its distance from `centre`."""
    shares = np.random.default_rng(0).uniform(-share, share, series.values.shape)
    return replace(series, values=series.values + (series.values - centre) * shares)


def _largest_gap(expected: _Scores, found: _Scores, noise: _Noise) -> Gap:
    """Compare every recorded metric, and the RMSE of every window."""
    gaps = [_metric_gap(name, expected, found, noise) for name in expected.values]
    if expected.window_losses.shape == found.window_losses.shape:
        gaps.append(_window_gap(expected, found, noise, quantile=1))
    return max(gaps, key=lambda gap: gap.size)


def _median_gap(expected: _Scores, found: _Scores, noise: _Noise) -> Gap:
    """Compare the RMSE of the window whose gap is the median one."""
    if expected.window_losses.shape != found.window_losses.shape:
        return Gap(
            math.inf, "the number of test windows or series", len(expected.window_losses), len(found.window_losses)
        )
    return _window_gap(expected, found, noise, quantile=0.5)


def _metric_gap(name: str, expected: _Scores, found: _Scores, noise: _Noise) -> Gap:
    value, other = expected.values[name], found.values.get(name, math.inf)
    if name in ("n_parameters", "n_test"):
        return Gap(0.0 if other == value else math.inf, name, value, other)
    # A model may fit one target exactly and not the others, so a target's metric is judged by that target's RMSE.
    rmse_name, level = "rmse", noise.overall
    metric = built_in(name)
    channel = metric.channel if isinstance(metric, RecordedMetric) else None
    if channel in noise.by_channel and f"rmse_{channel}" in expected.values:
        rmse_name, level = f"rmse_{channel}", noise.by_channel[channel]
    rmse = expected.values[rmse_name]
    if rmse <= level and found.values.get(rmse_name, math.inf) <= level:
        return Gap(0.0, name, value, other)
    share_above_noise = rmse / (rmse + level / WHOLE_TOLERANCE) if rmse else 0.0
    unit = max(abs(value), 1.0) if name in SIGNED_METRICS else abs(value)
    return Gap(_share(other - value, unit) * max(share_above_noise, WHOLE_TOLERANCE), name, value, other)


def _window_gap(expected: _Scores, found: _Scores, noise: _Noise, quantile: float) -> Gap:
    """Return the gap in one window's RMSE: the one at this quantile of all windows' gaps."""
    recorded, replayed = np.sqrt(expected.window_losses), np.sqrt(found.window_losses)
    units = np.maximum(recorded, expected.values["rmse"]) + noise.overall / WHOLE_TOLERANCE
    sizes = np.nan_to_num(np.abs(replayed - recorded) / units)
    window = int(np.argsort(sizes)[math.ceil(quantile * (len(sizes) - 1))])
    what = f"the RMSE of test window or series {window + 1}"
    return Gap(float(sizes[window]), what, float(recorded[window]), float(replayed[window]))


def _fit_start(record: RecordedRun, config: RunConfig, series: Series) -> Model:
    """Fit the setting that the run ended with, without tuning, and a network for its first epochs only."""
    values = {**record.result["tuned"], "protocol.trials": 0, "protocol.refit": False}
    if _has_epochs(record):
        values["trainer.epochs"] = _last_step(record)
    config = config.with_values(values)
    fitted, _ = pipeline.fit(config, pipeline.check(config, series)[-1])
    return fitted.model


def _gap_at_start(record: RecordedRun, model: Model) -> Gap:
    """Compare the first points of a model's curve with the recorded ones."""
    history, n_parameters, last_step = model.history, record.result["n_parameters"], _last_step(record)
    gaps = []
    if _has_epochs(record) and model.n_parameters != n_parameters:
        gaps.append(Gap(math.inf, "n_parameters", n_parameters, model.n_parameters))
    for step, losses in record.run.curve.items():
        for name, loss in losses.items() if step <= last_step else ():
            other = history[step - 1].get(name, math.inf) if step <= len(history) else math.inf
            beyond_rounding = max(0.0, abs(other - loss) - _half_of_last_digit(loss))
            gaps.append(Gap(_share(beyond_rounding, abs(loss)), f"{name} at step {step}", loss, other))
    return max(gaps, key=lambda gap: gap.size)


def _last_step(record: RecordedRun) -> int:
    """Return the last step to compare: one that the recorded curve has, and that does not take long to reach."""
    if not _is_long(record):
        return 1
    n_fits = max(1, len(record.result["trials"]))
    epoch_seconds = record.result["fit_seconds"] / n_fits / max(record.run.curve)
    affordable = min(MOST_START_EPOCHS, START_SECONDS / epoch_seconds)
    return max((epoch for epoch in record.run.curve if epoch <= affordable), default=1)


def _half_of_last_digit(loss: float) -> float:
    """Return how far evidence may have moved a point of a curve by rounding it."""
    return 0.5 * 10.0 ** (math.floor(math.log10(abs(loss))) + 1 - CURVE_DIGITS) if loss else 0.0


def _share(difference: float, unit: float) -> float:
    if difference == 0:
        return 0.0
    return abs(difference) / unit if unit and math.isfinite(difference) else math.inf
