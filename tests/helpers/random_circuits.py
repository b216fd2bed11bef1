"""Random circuits of the gates that the simulator compiles."""

import numpy as np
import pennylane as qml
import torch

from qbench.quantum.circuit import Circuit

GATES = [
    *(
        qml.RX,
        qml.RY,
        qml.RZ,
        qml.Rot,
        qml.PhaseShift,
        qml.U2,
        qml.U3,
        qml.H,
        qml.X,
        qml.Y,
        qml.Z,
        qml.S,
        qml.T,
        qml.SX,
    ),
    *(qml.CNOT, qml.CZ, qml.CY, qml.CH, qml.SWAP, qml.CRX, qml.CRY, qml.CRZ, qml.CRot, qml.ControlledPhaseShift),
    *(qml.IsingXX, qml.IsingYY, qml.IsingZZ, qml.Toffoli, qml.CSWAP),
]
AFFINE_ANGLES = [
    lambda x, w: w,
    lambda x, w: 1.7 * x,
    lambda x, w: 0.3 - x / 2 + 2 * w,
    lambda x, w: torch.tensor(0.4, dtype=torch.float64),
]
CURVED_ANGLES = [lambda x, w: x * w, lambda x, w: torch.sin(x), lambda x, w: w.clamp(-20, 20)]


def random_circuit(seed, n_qubits, embed, angles, returns_state=False, n_gates=14):
    n_inputs = 2**n_qubits if embed else 3

    def function(inputs, weights):
        random = np.random.default_rng(seed)
        if embed:
            qml.AmplitudeEmbedding(inputs, wires=range(n_qubits))
        qml.RY(weights[0] if embed else inputs[..., 0] + weights[0], 0)
        for gate in random.choice([gate for gate in GATES if gate.num_wires <= n_qubits], n_gates):
            values = [
                random.choice(angles)(inputs[..., random.integers(n_inputs)], weights[random.integers(5)])
                for _ in range(gate.num_params)
            ]
            if len(values) > 1 and any(
                value.ndim for value in values
            ):  # PennyLane broadcasts a gate only if all of its angles are batched
                values = [value + 0 * inputs[..., 0] for value in values]
            gate(*values, wires=random.permutation(n_qubits)[: gate.num_wires].tolist())
        if returns_state:
            return qml.state()
        paulis = [random.choice([qml.X, qml.Y, qml.Z])(wire) for wire in range(n_qubits)]
        return [*map(qml.expval, paulis), qml.expval(0.5 * qml.prod(*paulis))]

    return Circuit(function, n_qubits, n_inputs, (5,), normalise=embed)
