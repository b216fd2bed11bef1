# The base of a config for your own PennyLane circuit: see docs/extending.md.
_target_: qbench.models.custom_circuit.CustomCircuit
circuit: ???
n_qubits: ???
weight_shape: ???
head: true
normalise: false
frozen: false
classical: false
revin: false
