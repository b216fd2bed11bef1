"""The classical opponents: on many series, on each channel by itself, and on ten times the rows."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from qbench._fitting import pipeline
from qbench._model_io.archive import save_model
from qbench._runs.forecast_csvs import forecast_frame, series_csv
from qbench.config import run_config
from qbench.config.schema import RunConfig
from qbench.data.loading import load_series
from qbench.data.series import Series
from scripts.benchmark.measuring import Figure, at_most, interleaved, tenfold, under_2_gb
from tests.helpers.processes import complete

N_SERIES = 10_000
N_ROWS = 200


def many_series(scratch: Path) -> list[Figure]:
    """Time a run over 10,000 series against pandas reading them, and against a tenth of them."""
    small, large = (_long_file(scratch, count) for count in (N_SERIES // 10, N_SERIES))
    configs = [run_config(["dataset=file", f"dataset.path={file}", "model=seasonal_naive"]) for file in (small, large)]
    calls = [partial(_seasonal_naive, config, scratch / "run") for config in configs]
    few, many, peer = interleaved([*calls, partial(_read_and_group, large)], 5)
    peak = complete(scratch / "many", f"run dataset=file dataset.path={large} model=seasonal_naive")[1]
    return [
        at_most(
            f"Seasonal naive on {N_SERIES:,} series of {N_ROWS} rows, from the file to the run's files, "
            "against pandas reading and grouping it",
            many,
            peer,
            2,
        ),
        at_most("The same run, against a tenth of the series", many, few, 12),
        under_2_gb("The same run, as a command", peak),
    ]


def each_channel(_scratch: Path) -> list[Figure]:
    """Time least squares with weights for each channel against shared weights."""
    configs = [run_config(["dataset=weather", f"model=least_squares{kind}"]) for kind in ("_individual", "")]
    (task,) = pipeline.check(configs[0], load_series(configs[0].dataset))
    own, shared = interleaved([partial(pipeline.fit, config, task) for config in configs], 1)
    return [at_most("Least squares on Weather with weights for each channel, against shared ones", own, shared, 1)]


def long_series(_scratch: Path) -> list[Figure]:
    """Time ETS, ARIMA and Theta on hourly series of 10,000 and 100,000 rows.

    A search takes more or fewer steps on other rows. So ETS and ARIMA are fitted to the same latest 1,000 in both.
    """
    hours = np.arange(100_000)
    noise = np.convolve(np.random.default_rng(0).normal(size=len(hours)), 0.8 ** np.arange(30), "same")
    values = (100 + 15 * np.sin(2 * np.pi * hours / 24) + 2 * noise)[:, None]
    short, long = Series(values[72_000:82_000], ("y",)), Series(values, ("y",))  # their test parts begin together
    figures = []
    for model in ("ets model.max_rows=1000", "arima model.max_rows=1000", "theta"):
        config = run_config(f"dataset=file dataset.season=24 model={model}".split())
        small, large = interleaved([partial(pipeline.run, config, series) for series in (short, long)], 1)
        figures.append(tenfold(f"`model={model}` on 100,000 rows, against 10,000", large, small))
    return figures


def _long_file(folder: Path, count: int) -> Path:
    walks = 100 + np.random.default_rng(0).normal(size=(count, N_ROWS)).cumsum(axis=1)
    days = pd.date_range("2020-01-01", periods=N_ROWS).astype(str)
    rows = pd.MultiIndex.from_product([[f"s{index}" for index in range(count)], days], names=["unique_id", "ds"])
    pd.DataFrame({"y": walks.ravel().round(3)}, rows).to_csv(folder / f"{count}.csv")
    return folder / f"{count}.csv"


def _seasonal_naive(config: RunConfig, folder: Path) -> None:
    outcome = pipeline.run(config, load_series(config.dataset))
    outcome.totals.metrics()
    save_model(outcome.fits[-1], folder)
    forecast_frame(outcome).to_csv(folder / "forecasts.csv")
    (folder / "series.csv").write_bytes(series_csv(outcome.totals))


def _read_and_group(file: Path) -> list[np.ndarray]:
    frame = pd.read_csv(file, parse_dates=["ds"])
    return [values.to_numpy() for _, values in frame.groupby("unique_id")["y"]]
