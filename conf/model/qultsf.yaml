name: qultsf
_target_: qbench.models.qultsf.QuLTSF
n_qubits: 10
depth: 3
entangler: strong # as in the authors' code; their text suggests ring
entangle: true # false drops the CNOTs
frozen: false # true keeps the random initial angles
classical: false # true replaces the circuit with a GELU and one dense layer
revin: false
