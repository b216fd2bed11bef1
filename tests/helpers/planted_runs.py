"""A table's results whose errors are planted, with no training."""

from types import SimpleNamespace

import numpy as np

from qbench._tables.request import Request
from qbench._tables.results import Results
from qbench._tables.spec import Row, Setting, TableSpec

SIZES = {"winner": 0.5, "rival": 1, "twin": 1, "loser": 2}


def planted(sizes, n_settings=1, n_seeds=10, luck=0.0, seed=0):
    """Each row's errors have its size, times a factor for each seed that spreads by `luck`."""
    random, runs = np.random.default_rng(seed), {}
    settings = [Setting(f"s{index}") for index in range(n_settings)]
    for row, setting in ((r, s.name) for r in sizes for s in settings for _ in range(n_seeds)):
        losses = random.normal(0, sizes[row] * random.lognormal(0, luck), 200) ** 2
        values = {"mse": losses.mean(), "rmse": losses.mean() ** 0.5, "n_parameters": len(row), "fit_seconds": 2}
        result = {"overlap": 1, "n_test": 200, "key": random.random(), "fit_seconds": 2}
        record = SimpleNamespace(values=values, result=result, window_losses=losses.copy)
        runs.setdefault((row, setting), []).append(record)
    table = TableSpec("", [Row(name) for name in [*sizes, "absent"]], settings=settings, versus="rival")
    return Results(Request(table, []), runs, set(runs))


def over_series(sizes, n_series=40, checksums=None):
    """One seed of each row on series whose sizes differ by orders of magnitude."""
    random, runs = np.random.default_rng(0), {}
    scales = 10 ** random.uniform(0, 8, n_series)
    for row, size in sizes.items():
        losses = scales * size**2 * random.lognormal(0, 0.2, n_series)
        values = {"mse": losses.mean(), "rmse": np.sqrt(losses).mean()}
        result = {"n_test": n_series, "n_series": n_series, "series_checksum": (checksums or {}).get(row)}
        runs[row, ""] = [SimpleNamespace(values=values, result=result, window_losses=losses.copy)]
    rows = [Row(name, kind=name if name in ("quantum", "naive") else "classical") for name in sizes]
    return Results(Request(TableSpec("", rows, versus="naive"), []), runs)
