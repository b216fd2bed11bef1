defaults:
  - _base
  - _self_
  - override /trainer@_global_.trainer: ltsf

name: etth1
loader: qbench.data.published.etth1
n_points: 14400 # the field's split: 12, 4 and 4 months of 30 days
lookback: 336
horizon: 96
split: {train: 8640, test: 2880}
scaler: {kind: standard}
units: scaled
presets:
  least_squares: {per_channel: true}
