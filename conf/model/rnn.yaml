name: rnn
_target_: qbench.models.rnn.RNN
hidden: 8
revin: false
search:
  hidden: [4, 8, 16, 32]
