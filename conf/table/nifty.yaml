defaults: [_vqls, _self_]
title: NIFTY 50, the close of 28 May 2021
seeds: 30
overrides: [dataset=nifty]
metrics: [forecast, error_percent, final_cost, fidelity, condition_number]
judged_by: {forecast: error_percent} # every forecast of this index is within 10% of every other
inferred: the 18 days of data, and the split at 70%.
settings:
  - {name: lookback=2, label: 2 lags, group: single, overrides: [dataset.lookback=2]}
  - {name: lookback=4, label: 4 lags, group: single, overrides: [dataset.lookback=4]}
  - name: lookback=2,rolling
    label: 2 lags, 40 origins
    group: rolling
    seeds: 3
    metrics: [rmse, error_percent, fidelity]
    overrides: [dataset.lookback=2, evaluation=rolling, evaluation.origins=40, evaluation.step=5,
      evaluation.history=18, dataset.start=null, dataset.end=null]
  - name: lookback=4,rolling
    label: 4 lags, 40 origins
    group: rolling
    seeds: 3
    metrics: [rmse, error_percent, fidelity]
    overrides: [dataset.lookback=4, model.max_evaluations=200, evaluation=rolling, evaluation.origins=40, evaluation.step=5,
      evaluation.history=18, dataset.start=null, dataset.end=null]
published:
  lookback=2:
    least_squares: {forecast: 15368.761, error_percent: 0.434}
    vqls: {forecast: 15441.40, error_percent: 0.037}
  lookback=4:
    least_squares: {forecast: 15366.89, error_percent: 0.445}
    vqls: {forecast: 15384.92, error_percent: 0.328}
figures:
  errors: {draw: qbench.report.comparison_figures.ranking, metric: error_percent, title: "Error in %: one forecast, and 40 origins"}
  cost-fidelity:
    draw: qbench.report.comparison_figures.scatter
    title: A tiny cost does not mean that the system was solved
    model: vqls
    x: final_cost
    y: fidelity
    group: single
claims:
  - text: On the NIFTY close of 28 May 2021, VQLS has a lower error than least squares, at 2 and at 4 lags.
    model: vqls
    against: [least_squares]
    rule: lower_everywhere
    metrics: [error_percent]
    settings: [lookback=2, lookback=4]
  - text: "Our test: VQLS forecasts NIFTY better than least squares, judged over 40 origins."
    model: vqls
    against: [least_squares]
    settings: ["lookback=2,rolling", "lookback=4,rolling"]
  - text: "Our test: if the gain comes from the quantum representation, VQLS also beats least squares with the same refit."
    model: vqls
    against: [least_squares_refit]
    settings: ["lookback=2,rolling", "lookback=4,rolling"]
notes:
  - The actual close was 15435.65. A forecast takes the verdict of its error.
  - The paper does not give its span or its split. These runs use the 18 trading days before, and solve on the first 70% of windows.
  - The rolling settings repeat the whole procedure on every fifth trading day of 2021, 40 times, from three starts, with at most 200 evaluations of the cost at 4 lags.
