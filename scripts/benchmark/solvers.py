"""The quantum Gram matrix, the ridge scan and the VQLS cost."""

from pathlib import Path
from typing import Any

import numpy as np
import pennylane as qml
from sklearn.kernel_ridge import KernelRidge

from qbench.hardware.noise import gates
from qbench.models._solvers.ridge_scan import scan_ridges
from qbench.quantum.backends import FastBackend
from qbench.quantum.qft_kernel import FidelityKernel, qft_embedding
from qbench.quantum.vqls_circuits import Ansatz
from qbench.quantum.vqls_estimators import CircuitEstimator, StateEstimator
from scripts.benchmark.measuring import Figure, interleaved, speedup, under_2_gb
from tests.helpers.processes import complete

N_TRAIN = 1992
N_VALIDATION = 221
SAMPLED_PAIRS = 10


def kernel(scratch: Path) -> list[Figure]:
    """Time the Gram matrix against a circuit for each pair, and the ridge scan against separate fits."""
    random = np.random.default_rng(0)
    circuit = qft_embedding(5)
    windows = random.normal(size=(N_TRAIN + N_VALIDATION, 32))
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    fidelity = FidelityKernel(circuit, FastBackend())

    @qml.qnode(qml.device("lightning.qubit", wires=5), diff_method=None)
    def entry(x: np.ndarray, y: np.ndarray) -> Any:
        for gate in gates(circuit, x, None):
            qml.apply(gate)
        for gate in gates(circuit, y, None)[:0:-1]:
            qml.adjoint(gate)
        qml.adjoint(qml.MottonenStatePreparation(y, wires=range(5)))
        return qml.probs()

    def whole() -> np.ndarray:
        states = fidelity.embed(windows[:N_TRAIN])
        return fidelity.gram(states, states)

    np.testing.assert_allclose(entry(windows[0], windows[1])[0], whole()[0, 1], atol=1e-9)
    ours, sample = interleaved([whole, lambda: [entry(*windows[i : i + 2]) for i in range(SAMPLED_PAIRS)]], 5)
    extrapolated = sample / SAMPLED_PAIRS * N_TRAIN * (N_TRAIN - 1) / 2

    states = fidelity.embed(windows)
    targets = random.normal(size=(N_TRAIN, 1))
    ridges = np.geomspace(1e-6, 1e3, 100)
    gram, cross = np.split(fidelity.gram(states, states[:N_TRAIN]), [N_TRAIN])

    def fit_each() -> list[np.ndarray]:
        return [KernelRidge(alpha=ridge, kernel="precomputed").fit(gram, targets).predict(cross) for ridge in ridges]

    scan, fits = interleaved([lambda: scan_ridges(gram, targets, cross, ridges), fit_each], 1)
    return [
        speedup(
            "1,992 x 1,992 Gram matrix, against a circuit a pair on lightning.qubit (extrapolated)",
            ours,
            extrapolated,
            10_000,
        ),
        speedup("Scan of 100 ridge values, against 100 fits of KernelRidge", scan, fits, 8),
        under_2_gb(
            "One station with the QFT kernel", complete(scratch / "station", "run dataset=bsrn model=qft_krr")[1]
        ),
    ]


def vqls(_scratch: Path) -> list[Figure]:
    """Time the VQLS cost from state vectors against its test circuits."""
    random = np.random.default_rng(0)
    ansatz = Ansatz(2, 3)
    rows = random.normal(size=(11, 4))
    weights = random.uniform(0, 6, ansatz.weight_shape)
    system = rows.T @ rows, rows[0] / np.linalg.norm(rows[0])
    fast = StateEstimator(ansatz, FastBackend()).cost(*system)
    circuits = CircuitEstimator(ansatz, "lightning.qubit").cost(*system)
    ours, peer = interleaved([lambda: [fast(weights) for _ in range(100)], lambda: circuits(weights)], 7)
    return [speedup("VQLS cost at 4 lags, against its test circuits on lightning.qubit", ours / 100, peer, 100)]
