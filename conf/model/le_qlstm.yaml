name: le_qlstm
_target_: qbench.models.le_qlstm.EnhancedQLSTM
n_qubits: 6
depth: 1
hidden: 8
revin: false
search:
  depth: {low: 1, high: 3}
  hidden: [4, 8, 16]
