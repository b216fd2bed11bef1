defaults:
  - _self_
  - trainer: early_stopping
  - backend: fast
  - protocol: paper
  - evaluation: holdout
  - model: qnn
  - dataset: mackey_glass # brings its paper's trainer, and model sizes under `presets`
  - optional pair: ${dataset}_${model}

seed: 0
output_dir: null # a folder that gets result.json and the forecasts
sweep_metric: rmse # what a job returns to Hydra, for sweepers that optimise
