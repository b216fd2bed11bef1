defaults: [_base, _self_]
name: volatility
loader: volatility_data.load
target: log_RV
inputs: log_RV # pair/volatility_MODEL.yaml adds the predictors that a model reads
lookback: 1
split: {test: 245} # August 1997 to December 2017
scaler: {kind: none} # the file is scaled already
