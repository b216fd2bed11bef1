"""A table from Python against the fits that it is made of."""

import time
from pathlib import Path

import numpy as np

import qbench
from qbench.config import composing
from scripts.benchmark.measuring import Figure, at_most

MODELS = ("qnn", "mlp", "cnn")
SEEDS = 3
ROUNDS = 5


def compare_overhead(_scratch: Path) -> list[Figure]:
    """Time `qbench.compare` against the time that its own runs spend fitting. The first round does the imports."""
    data = qbench.load_dataset("mackey_glass")
    times = []
    for _ in range(ROUNDS + 1):
        composing._remembered.cache_clear()  # as in a first call
        started = time.perf_counter()
        table = qbench.compare(MODELS, data, seeds=SEEDS, claims=[{"model": "qnn", "against": ["mlp", "cnn"]}])
        str(table)
        times.append((time.perf_counter() - started, table.runs["fit_seconds"].sum()))
    whole, fits = np.median(times[1:], axis=0)
    what = f"`qbench.compare` of the QNN, MLP and CNN on Mackey-Glass with {SEEDS} seeds, against its fits alone"
    return [at_most(what, whole, fits, 2)]
