name: qrnn
_target_: qbench.models.qrnn.QRNN
n_qubits: 4 # including the hidden ones
hidden_qubits: 2
reset: false # true resets the other qubits between steps
revin: false
search:
  n_qubits: {low: 4, high: 6}
  hidden_qubits: {low: 1, high: 3}
