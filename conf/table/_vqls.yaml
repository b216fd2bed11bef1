paper: VQLS (Kaushik et al. 2022)
about: A variational quantum linear solver (VQLS) fits a linear forecast of a stock index and of other short series.
versus: vqls
rows:
  - {name: vqls, label: VQLS, kind: quantum}
  - {name: least_squares, label: Least squares, closed_form: true}
  - {name: least_squares_refit, label: "Least squares, same refit"}
  - {name: persistence, label: Persistence}
  - {name: least_squares_individual, label: Least squares with an intercept, only_protocol: fair}
  - {name: rbf_krr, label: RBF kernel, overrides: [dataset.scaler.kind=standard], only_protocol: fair}
  - {name: nvar, label: NVAR, overrides: [dataset.scaler.kind=standard], only_protocol: fair}
  - {name: esn, label: Echo state network, only_protocol: fair}
  - {name: boosting, label: Boosted trees, only_protocol: fair}
  - {name: ets, label: ETS, only_protocol: fair}
  - {name: arima, label: ARIMA, only_protocol: fair}
  - {name: theta, label: Theta, only_protocol: fair}
budgets:
  quick: {note: "3 starts, and at most 100 evaluations of the cost.", overrides: [model.max_evaluations=100], seeds: 3}
