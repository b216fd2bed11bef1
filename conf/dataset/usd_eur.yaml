defaults:
  - _base
  - _self_
  - override /trainer@_global_.trainer: adam

name: usd_eur
loader: qbench.data.published.usd_eur
experiment: usd-eur
lookback: 5
split: {test: 76}
scaler: {fit_on: all} # as the authors' later code does; protocol=fair does not
presets:
  qnn: {depth: 4}
  hqnn: {n_qubits: 3, width: 3}
  mlp: {hidden: [6, 3]}
