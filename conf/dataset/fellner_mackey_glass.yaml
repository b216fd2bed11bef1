defaults:
  - _fellner
  - _self_
  - override /trainer@_global_.trainer: fellner

name: fellner_mackey_glass
loader: qbench.data.fellner_series.mackey_glass
