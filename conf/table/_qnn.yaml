paper: QNN/HQNN (Rivera-Ruiz et al. 2022)
about: Two small quantum neural networks, one pure (QNN) and one hybrid (HQNN), forecast two chaotic series, a gas furnace and an exchange rate.
seeds: 10
metrics: [n_parameters, rmse, mae, mape]
versus: qnn
rows:
  - {name: qnn, label: QNN, kind: quantum}
  - {name: hqnn, label: HQNN, kind: quantum}
  - {name: mlp, label: MLP}
  - {name: cnn, label: CNN}
  - {name: lstm, label: LSTM}
  - {name: persistence, label: Persistence}
  - {name: least_squares, label: Least squares}
  - {name: least_squares_longer, label: "Least squares, 8 lags", model: least_squares, overrides: [dataset.lookback=8], only_protocol: fair}
  - {name: least_squares_individual, label: Least squares for each channel, only_protocol: fair}
  - {name: rbf_krr, label: RBF kernel, only_protocol: fair}
  - {name: rbf_krr_joint, label: RBF kernel over all channels, model: rbf_krr, overrides: [model.joint=true], only_protocol: fair}
  - {name: nvar, label: NVAR, only_protocol: fair}
  - {name: fourier_ridge, label: Fourier ridge, only_protocol: fair}
  - {name: esn, label: Echo state network, only_protocol: fair}
  - {name: boosting, label: Boosted trees, only_protocol: fair}
  - {name: ets, label: ETS, only_protocol: fair}
  - {name: arima, label: ARIMA, only_protocol: fair}
  - {name: theta, label: Theta, only_protocol: fair}
inferred: batches of one, the CNOT ring, the starting angles, the readout, the MLP's tanh and how the series are generated.
fair_overrides: [protocol.trials=16]
budgets:
  quick: {note: "10 epochs of the paper's 100, and 3 seeds.", overrides: [trainer.epochs=10], seeds: 3}
figures:
  figure5-qnn: {draw: qbench.report.figures.forecasts, models: [qnn], title: "Figure 5: QNN forecasts"}
  figure6-hqnn: {draw: qbench.report.figures.forecasts, models: [hqnn], title: "Figure 6: HQNN forecasts"}
  figure7-loss: {draw: qbench.report.figures.loss_curves, title: "Figure 7: loss curves (median and 10% to 90% of seeds)"}
