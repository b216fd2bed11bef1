defaults:
  - _base
  - _self_
  - override /trainer@_global_.trainer: sgd

name: lorenz
loader: qbench.data.generators.lorenz
n_points: 1001
step: 0.01
keep_every: 1
lookback: 1
split: {test: 500}
scaler: {fit_on: all} # as the authors' later code does; protocol=fair does not
presets:
  qnn: {depth: 7, encoding: arc, readout: xyz}
  hqnn: {n_qubits: 4, width: 15}
  mlp: {hidden: [12, 9]}
  cnn: {filters: 8, hidden: 16}
  lstm: {hidden: 5}
