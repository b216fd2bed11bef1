defaults:
  - _base
  - _self_
  - override /trainer@_global_.trainer: adam

name: mackey_glass
loader: qbench.data.generators.mackey_glass
experiment: mackey-glass
n_points: 1024
tau: 17
step: 0.1
keep_every: 10
lookback: 4
spacing: 6
split: {test: 500}
scaler: {fit_on: all} # as the authors' later code does; protocol=fair does not
presets:
  qnn: {depth: 5}
  hqnn: {n_qubits: 3, width: 4}
  mlp: {hidden: [5, 6]}
