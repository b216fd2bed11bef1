name: default.qubit
_target_: qbench.quantum.backends.PennyLaneBackend
device: default.qubit
max_qubits: 20
