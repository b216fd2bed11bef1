name: qlstm
_target_: qbench.models.qlstm.QLSTM
n_qubits: 4 # one for each channel; the others carry the hidden state
depth: 2
revin: false
search:
  depth: {low: 1, high: 3}
