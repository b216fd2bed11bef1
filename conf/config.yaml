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
hydra:
  job:
    name: qbench
  run:
    dir: ${oc.env:QBENCH_HOME,outputs}/${now:%Y-%m-%d}/${now:%H-%M-%S}
  sweep:
    dir: ${oc.env:QBENCH_HOME,outputs}/multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}
  help:
    app_name: qbench run
    template: |
      qbench run [flags] [key=value ...]: fit and score one model, or with -m a sweep.

        qbench run dataset=lorenz model=qnn trainer.epochs=20
        qbench run -m model=qnn,mlp seed=0,1,2 hydra/launcher=joblib
        qbench run dataset=weather model=qultsf --cfg    prints every key, resolved

      `qbench list` names the options of each group. --config-dir may be given more than once.

      $FLAGS_HELP
