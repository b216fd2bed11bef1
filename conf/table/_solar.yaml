paper: QFT kernel (Mechiche-Alami et al.)
about: A model built on the quantum Fourier transform (QFT) forecasts sunlight an hour ahead. Our stations include only 4 of its 30, and it does not give its dates.
seeds: 3
across: models
comparable: false # the paper does not give its periods
metrics: [nrmse, nmbe, r2, r2_correlation, mae, ermax]
overrides: [dataset=bsrn]
settings_from: qbench.tables.stations.station_settings
summarise_groups: true
versus: qft_krr
budgets:
  quick:
    note: the latest 400 training windows, and 5 calls of Bayesian optimisation.
    overrides: [model.max_train_windows=400, model.calls=5]
    seeds: 1
