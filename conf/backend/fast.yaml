name: fast
_target_: qbench.quantum.backends.FastBackend
max_qubits: 20
