defaults:
  - _fellner
  - _self_
  - override /trainer@_global_.trainer: fellner

name: fellner_henon
loader: qbench.data.fellner_series.henon
