name: lightning.qubit
_target_: qbench.quantum.backends.PennyLaneBackend
device: lightning.qubit
max_qubits: 20
