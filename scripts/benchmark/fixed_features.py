"""Models with fixed features: across rolling origins and ridge values, and on ten times the rows."""

from functools import partial
from pathlib import Path

import numpy as np

from qbench import FeatureModel, Series
from qbench._fitting import pipeline
from qbench._fitting.model_objects import config_for
from qbench.config import run_config
from scripts.benchmark.measuring import Figure, interleaved, tenfold

N_ROWS = 816
N_ORIGINS = 245


def features_once(_scratch: Path) -> list[Figure]:
    """Count the windows that a model computes features of, in a rolling evaluation that scans the ridge value."""
    counts = []

    class Counting(FeatureModel):
        def features(self, inputs: np.ndarray) -> np.ndarray:
            counts.append(len(inputs))
            return inputs

    overrides = f"dataset=file dataset.scaler.kind=none evaluation=rolling evaluation.origins={N_ORIGINS}"
    config = config_for(Counting(), overrides.split())
    pipeline.run(config, _noisy_sine(N_ROWS))
    ratio = sum(counts) / (N_ROWS - config.dataset.lookback)
    what = f"Times that a window's features are computed over {N_ORIGINS} origins, with the check for leaks"
    return [Figure(what, f"{ratio:.2f}", "about 1", ratio < 1.1)]


def long_readouts(_scratch: Path) -> list[Figure]:
    """Time NVAR, Fourier ridge and the ESN on 10,000 and 100,000 rows."""
    figures = []
    for model in ("nvar", "fourier_ridge", "esn"):
        config = run_config(["dataset=file", "dataset.horizon=24", f"model={model}"])
        small, large = interleaved([partial(pipeline.run, config, _noisy_sine(n)) for n in (10_000, 100_000)], 1)
        figures.append(tenfold(f"`model={model}` on 100,000 rows, against 10,000", large, small))
    return figures


def _noisy_sine(n_rows: int) -> Series:
    values = np.sin(np.arange(n_rows) / 4) + np.random.default_rng(0).normal(0, 0.2, n_rows)
    return Series(values[:, None], ("y",))
