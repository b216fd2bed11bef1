# The base of a config for your own PennyLane circuit: see docs/extending.md.
_target_: qbench.models.custom_circuit.CustomCircuit
circuit: ???
n_qubits: null # by default, the wires that the circuit uses
weight_shape: null # of its one weight argument, such as [2, 3]
weight_shapes: null # in place of that, a shape for each of several: {a: [2, 3], b: [1]}
head: true
normalise: false
frozen: false
classical: false
revin: false
