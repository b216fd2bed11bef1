defaults:
  - _base
  - _self_

name: bsrn
loader: qbench.data.solar.load.load_station
experiment: solar
station: BON
hours: 2530 # daytime hours to use, from the start of the record; null takes all
min_altitude: 5.0 # degrees; hours with a lower sun are dropped
lookback: 32
inputs: [ghi, hour_angle, solar_altitude, clear_dni, clear_ghi, clear_dhi]
target: ghi
split: {train: 0.8, test: 0.1, reach_back: false}
scaler: {kind: standard}
presets:
  kernel: {gamma: 1.0}
