"""A quantum reservoir written directly for PennyLane's `default.mixed`, with none of qbench's code."""

from itertools import combinations

import numpy as np
import pennylane as qml
import scipy.linalg


def ising_evolution(couplings, field, time):
    """Return a function that applies exp(-iHt) as one gate, whose matrix is computed only once."""
    wires = range(len(couplings))
    terms = [field * qml.Z(i) for i in wires] + [
        couplings[i, j] * qml.X(i) @ qml.X(j) for i, j in combinations(wires, 2)
    ]
    matrix = scipy.linalg.expm(-1j * time * qml.sum(*terms).sparse_matrix(wires).toarray())
    return lambda _row: qml.QubitUnitary(matrix, wires)


def mixed_features(rows, encode, evolve, n_inputs, n_qubits, n_nodes, correlations=True):
    """Return `[node, observable]` during the last row. `evolve(row)` goes from one node to the next."""
    wires = range(n_qubits)
    device = qml.device("default.mixed", wires=wires)

    @qml.qnode(device, diff_method=None)
    def up_to(node):
        for index, row in enumerate(rows):
            for wire in range(n_inputs if index else 0):
                qml.QubitChannel([np.array([[1.0, 0], [0, 0]]), np.array([[0, 1.0], [0, 0]])], wire)
            encode(row)
            for _ in range(n_nodes if index < len(rows) - 1 else node + 1):
                evolve(row)
        pairs = combinations(wires, 2) if correlations else ()
        return [qml.expval(qml.Z(i)) for i in wires] + [qml.expval(qml.Z(i) @ qml.Z(j)) for i, j in pairs]

    return np.array([up_to(node) for node in range(n_nodes)])
