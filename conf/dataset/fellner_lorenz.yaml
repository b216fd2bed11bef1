defaults:
  - _fellner
  - _self_
  - override /trainer@_global_.trainer: fellner

name: fellner_lorenz
loader: qbench.data.fellner_series.lorenz
