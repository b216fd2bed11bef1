name: dressed_qnn
_target_: qbench.models.dressed_qnn.DressedQNN
n_qubits: 4
depth: 2
revin: false
search:
  n_qubits: {low: 2, high: 6}
  depth: {low: 1, high: 3}
