defaults:
  - _base
  - _self_
  - override /trainer@_global_.trainer: ltsf

name: weather
loader: qbench.data.published.weather
lookback: 336
horizon: 96
split: {train: 0.7, test: 0.2}
scaler: {kind: standard}
units: scaled
presets:
  least_squares: {per_channel: true}
