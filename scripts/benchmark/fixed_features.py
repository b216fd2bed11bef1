"""Models with fixed features: the quantum reservoir against `default.mixed`, growth with the rows, and reuse."""

from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pennylane as qml

import qbench
from qbench._fitting import pipeline
from qbench.config import run_config
from qbench.data.series import Series
from qbench.models._quantum_reservoir.model import QuantumReservoir
from scripts.benchmark.measuring import Figure, interleaved, seconds, speedup, tenfold
from tests.helpers.processes import complete
from tests.helpers.reservoir_on_pennylane import ising_evolution, mixed_features

VOLATILITY = Path(__file__).parents[2] / "examples" / "volatility"
# The reservoir QR1 of Li et al., which has 7 input and 3 memory qubits.
TEN_QUBITS = (
    "dataset=file dataset.lookback=3 dataset.scaler.kind=none model=quantum_reservoir model.input_qubits=7 "
    "model.virtual_nodes=1 model.correlations=false model.input_scale=1.0 model.input_offset=0.0 model.field=1.0 "
    "model.time=1.0"
)
N_WINDOWS = 816
N_ORIGINS = 50


def reservoir(_scratch: Path) -> list[Figure]:
    """Time the features of 816 windows at 10 qubits against the same circuit on `default.mixed`.

    Both are given exp(-iHt) ready made. The peer is timed on one window, since it takes each by itself.
    """
    model = pipeline.run(run_config(TEN_QUBITS.split()), _noise(40, 7)).fits[0].model
    windows = np.random.default_rng(0).uniform(-1, 1, (N_WINDOWS, 3, 7))
    evolve = ising_evolution(model.coupling_matrix, 1.0, 1.0)

    def encode(row: np.ndarray) -> None:
        qml.AngleEmbedding(np.pi * row, range(7), rotation="Y")

    ours = partial(model.features, windows)
    peer = partial(mixed_features, windows[0], encode, evolve, 7, 10, 1, correlations=False)
    np.testing.assert_allclose(ours()[0, 0], peer(), atol=1e-10)
    whole, one = interleaved([ours, peer], 3, warm_up=False)
    what = f"Quantum reservoir features of {N_WINDOWS} windows at 10 qubits, against default.mixed (extrapolated)"
    return [speedup(what, whole, one * N_WINDOWS, 100)]


def more_rows(_scratch: Path) -> list[Figure]:
    """Time whole runs on 5,000 and 50,000 rows."""
    figures = []
    for model in ("quantum_reservoir", "quantum_reservoir model.carry=true", "nvar", "fourier_ridge", "esn"):
        config = run_config(f"dataset=file model={model}".split())
        small, large = interleaved([partial(pipeline.run, config, _noise(rows, 1)) for rows in (5_000, 50_000)], 3)
        figures.append(tenfold(f"`model={model}` on 50,000 rows, against 5,000", large, small))
    return figures


def shared_features(_scratch: Path) -> list[Figure]:
    """Count the windows whose features a rolling evaluation computes, and time it against one fit."""
    series = _noise(N_WINDOWS + 3, 7)
    one_fit = run_config([*TEN_QUBITS.split(), "model.ridge=1e-8"])
    rolling = run_config([*TEN_QUBITS.split(), "evaluation=rolling", f"evaluation.origins={N_ORIGINS}"])
    with mock.patch.object(QuantumReservoir, "features", autospec=True, side_effect=QuantumReservoir.features) as spy:
        pipeline.run(rolling, series)
    n_computed = sum(len(call.args[1]) for call in spy.call_args_list)
    many, one = interleaved([partial(pipeline.run, config, series) for config in (rolling, one_fit)], 3, warm_up=False)
    return [
        Figure(
            f"Windows that the 10-qubit reservoir simulates for {N_ORIGINS} rolling origins and 34 ridge values, "
            "with the checks for leaks",
            f"{n_computed / N_WINDOWS:.2f} times the series' {N_WINDOWS}",
            "about 1",
            n_computed < 1.1 * N_WINDOWS,
        ),
        Figure(
            "That run's time, against one fit at one ridge value",
            f"{many / one:.1f}x: {seconds(many)} against {seconds(one)}",
        ),
    ]


def volatility(scratch: Path) -> list[Figure]:
    """Time the volatility table from an empty store."""
    downloads = qbench.fetch_data("volatility", config_dirs=[VOLATILITY])[0].parent  # which are not timed
    command = f"reproduce volatility -cd {VOLATILITY}"
    elapsed = complete(scratch / "home", command, QBENCH_DATA_MIRROR=str(downloads))[0]
    return [Figure("The volatility table from an empty store", seconds(elapsed), "under 60 s", elapsed < 60)]


def _noise(n_rows: int, n_channels: int) -> Series:
    values = np.random.default_rng(0).uniform(-1, 1, (n_rows, n_channels))
    return Series(values, tuple(f"c{index}" for index in range(n_channels)))
