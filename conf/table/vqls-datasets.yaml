defaults: [_vqls, _self_]
title: VQLS at 2 lags across datasets (Figure 4)
seeds: 5
metrics: [error_percent, forecast, fidelity]
rows:
  - {name: vqls, label: VQLS, kind: quantum}
  - name: vqls_4
    label: VQLS, 4 lags
    model: vqls
    kind: quantum
    overrides: [dataset.lookback=4]
    settings: &single [dataset=nifty, dataset=elecequip, dataset=ibm, dataset=rainfall_january, dataset=rainfall_june,
      dataset=alphabet_revenue, dataset=alphabet_income, dataset=alphabet_quarterly,
      dataset=gigamedia_revenue, dataset=gigamedia_income]
  - {name: least_squares, label: Least squares}
  - {name: least_squares_refit, label: "Least squares, same refit"}
  - {name: persistence, label: Persistence}
  - {name: least_squares_individual, label: Least squares with an intercept, only_protocol: fair}
  - {name: rbf_krr, label: RBF kernel, overrides: [dataset.scaler.kind=standard], only_protocol: fair}
  - {name: nvar, label: NVAR, overrides: [dataset.scaler.kind=standard], only_protocol: fair}
  - {name: esn, label: Echo state network, only_protocol: fair}
  - {name: boosting, label: Boosted trees, only_protocol: fair}
  - {name: seasonal_naive, label: Seasonal naive, only_protocol: fair}
  - {name: ets, label: ETS, only_protocol: fair}
  - {name: arima, label: ARIMA, only_protocol: fair}
  - {name: theta, label: Theta, only_protocol: fair}
across: models
settings:
  - {name: dataset=nifty, label: NIFTY, group: single, overrides: [dataset=nifty]}
  - {name: dataset=elecequip, label: elecequip, group: single, overrides: [dataset=elecequip]}
  - {name: dataset=ibm, label: IBM, group: single, overrides: [dataset=ibm]}
  - {name: dataset=rainfall_january, label: January rain, group: single, overrides: [dataset=rainfall_january]}
  - {name: dataset=rainfall_june, label: June rain, group: single, overrides: [dataset=rainfall_june]}
  - {name: dataset=alphabet_revenue, label: Alphabet revenue, group: single, overrides: [dataset=alphabet_revenue]}
  - {name: dataset=alphabet_income, label: Alphabet income, group: single, overrides: [dataset=alphabet_income]}
  - {name: dataset=alphabet_quarterly, label: Alphabet quarterly, group: single, overrides: [dataset=alphabet_quarterly]}
  - {name: dataset=gigamedia_revenue, label: GigaMedia revenue, group: single, overrides: [dataset=gigamedia_revenue]}
  - {name: dataset=gigamedia_income, label: GigaMedia income, group: single, overrides: [dataset=gigamedia_income]}
  - name: dataset=elecequip,rolling
    label: elecequip, 30 origins
    group: rolling
    seeds: 3
    metrics: [error_percent, rmse, fidelity]
    overrides: [dataset=elecequip, evaluation=rolling, evaluation.origins=30]
  - name: dataset=ibm,rolling
    label: IBM, 30 origins
    group: rolling
    seeds: 3
    metrics: [error_percent, rmse, fidelity]
    overrides: [dataset=ibm, evaluation=rolling, evaluation.origins=30]
  - name: dataset=rainfall_january,rolling
    label: January rain, 30 origins
    group: rolling
    seeds: 3
    metrics: [error_percent, rmse, fidelity]
    overrides: [dataset=rainfall_january, evaluation=rolling, evaluation.origins=30]
  - name: dataset=rainfall_june,rolling
    label: June rain, 30 origins
    group: rolling
    seeds: 3
    metrics: [error_percent, rmse, fidelity]
    overrides: [dataset=rainfall_june, evaluation=rolling, evaluation.origins=30]
figures:
  figure4: {draw: qbench.report.comparison_figures.dots, metric: error_percent, group: single, title: "Figure 4: error in % on the last value"}
  rolling: {draw: qbench.report.comparison_figures.dots, metric: error_percent, group: rolling, title: Mean error in % over 30 origins}
claims:
  - text: VQLS has a lower error than least squares on every dataset.
    model: vqls
    against: [least_squares]
    rule: lower_everywhere
    metrics: [error_percent]
    settings: *single
  - text: On every dataset, VQLS has a lower error at 2 lags than at 4.
    model: vqls
    against: [vqls_4]
    rule: lower_everywhere
    metrics: [error_percent]
    settings: *single
notes:
  - The paper gives neither the values of this figure nor its spans. Each series is used whole, and its last value is forecast.
  - One of the paper's datasets, a stock file that it does not identify, is missing.
