# Kaushik et al. 2022: two lags, no scaling, no intercept, and one forecast of the last value.
defaults: [_base, _self_]
lookback: 2
split: {test: 1}
scaler: {kind: none}
experiment: vqls-datasets
presets:
  least_squares: {intercept: false}
