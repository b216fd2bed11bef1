defaults:
  - _base
  - _self_
  - override /trainer@_global_.trainer: adam

name: box_jenkins
loader: qbench.data.published.gas_furnace
experiment: box-jenkins
lookback: 1
target: CO2
delays: {InputGasRate: 3} # the inputs are the gas rate at t - 4 and CO2 at t - 1
split: {test: 92}
scaler: {fit_on: all} # as the authors' later code does; protocol=fair does not
presets:
  trainer: {learning_rate: 5e-4}
  qnn: {depth: 10}
  hqnn: {n_qubits: 2, width: 7}
  mlp: {hidden: [6, 5]}
