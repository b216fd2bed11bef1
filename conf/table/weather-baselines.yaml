title: Jena weather, look-back 336, with models that need no training run
paper: QuLTSF (Chittoor et al. 2024)
metrics: [mse, mae, n_parameters, fit_seconds]
across: models
overrides: [dataset=weather]
rows:
  - {name: qultsf, label: QuLTSF, quoted: true, kind: quantum}
  - {name: least_squares_individual, label: Least squares for each channel}
  - {name: least_squares, label: Least squares}
  - {name: seasonal_naive, label: Seasonal naive}
  - {name: persistence, label: Persistence}
settings:
  - {name: horizon=96, label: '96', overrides: [dataset.horizon=96]}
  - {name: horizon=192, label: '192', overrides: [dataset.horizon=192]}
  - {name: horizon=336, label: '336', overrides: [dataset.horizon=336]}
  - {name: horizon=720, label: '720', overrides: [dataset.horizon=720]}
published:
  horizon=96: {qultsf: {mse: 0.156, mae: 0.211}}
  horizon=192: {qultsf: {mse: 0.199, mae: 0.253}}
  horizon=336: {qultsf: {mse: 0.248, mae: 0.296}}
  horizon=720: {qultsf: {mse: 0.315, mae: 0.346}}
notes:
  - Errors are in standardised units, over every test window.
