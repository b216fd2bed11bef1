"""Time and memory of one forward and backward pass against the number of qubits."""

import json
import subprocess
import sys
from pathlib import Path

import torch

from qbench import paths
from qbench._report.figures.style import log_axis, panels, save_figure, styled
from qbench.quantum.backends import FastBackend, PennyLaneBackend
from qbench.quantum.variational import amplitude_circuit
from scripts.benchmark.measuring import Figure, interleaved, seconds
from tests.helpers.processes import own_peak_memory

QUBITS = (4, 6, 8, 10, 12, 14, 16)
BATCH = 16
BACKENDS = ("fast", "default.qubit", "lightning.qubit")


def scaling(_scratch: Path) -> list[Figure]:
    """Measure each back end in a process of its own, and draw time and memory against qubits."""
    found = {name: json.loads(subprocess.check_output([sys.executable, "-m", __name__, name])) for name in BACKENDS}
    with styled():
        figure, grid = panels(1, 2, (4.5, 3))
        for column, (label, scale) in enumerate([("milliseconds", 1e3), ("peak memory of the process, GB", 1e-9)]):
            axes = grid[0, column]
            for name, points in found.items():
                axes.plot(QUBITS, [point[column] * scale for point in points], marker="o", label=name)
            axes.set(xlabel="qubits", ylabel=label)
            log_axis(axes.yaxis)
        grid[0, 1].legend()
        figure.suptitle(f"QuLTSF's circuit on {BATCH} states, with the gradient of its weights")
    save_figure(figure, paths.home() / "benchmark" / "scaling.png")
    return [
        Figure(f"16 qubits on {name}", f"{seconds(points[-1][0])}, {points[-1][1] / 1e9:.2f} GB")
        for name, points in found.items()
    ]


def _measure(name: str, n_qubits: int) -> tuple[float, int]:
    circuit = amplitude_circuit(n_qubits, 3, "strong")
    run = (FastBackend() if name == "fast" else PennyLaneBackend(device=name)).bind(circuit)
    inputs = torch.randn(BATCH, 2**n_qubits)
    weights = torch.randn(circuit.weight_shape, requires_grad=True)
    # The amplitudes need no gradient here: lightning.qubit would take it through 2^n rotations.
    (elapsed,) = interleaved([lambda: run(inputs, weights).square().sum().backward()], 3 if n_qubits < 14 else 1)
    return elapsed, own_peak_memory()


if __name__ == "__main__":
    print(json.dumps([_measure(sys.argv[1], n_qubits) for n_qubits in QUBITS]))
