title: Quantum, classical and naive models on your data
seeds: 3
ranked: true
metrics: [rmse, mae, mape, mase, n_parameters]
versus: persistence
overrides: [backend.max_qubits=12, model.max_train_windows=1000, model.max_rows=1000]
rows:
  - {name: qnn, label: QNN (quantum), kind: quantum}
  - {name: hqnn, label: HQNN (quantum), kind: quantum}
  - {name: qultsf, label: QuLTSF (quantum), kind: quantum, overrides: [model.n_qubits=5]}
  - {name: qft_krr, label: QFT kernel (quantum), kind: quantum}
  - {name: vqls, label: VQLS (quantum), kind: quantum, overrides: [model.readout=hadamard]}
  - {name: quantum_reservoir, label: Reservoir (quantum), kind: quantum, on_request: true}
  - {name: quantum_kernel, label: Kernel (quantum), kind: quantum, on_request: true}
  - {name: mlp, label: MLP}
  - {name: cnn, label: CNN}
  - {name: lstm, label: LSTM}
  - {name: nlinear, label: NLinear}
  - {name: rbf_krr, label: RBF kernel}
  - {name: rbf_krr_joint, label: RBF kernel over all channels, model: rbf_krr, overrides: [model.joint=true]}
  - {name: nvar, label: NVAR, overrides: [model.max_products=300]}
  - {name: fourier_ridge, label: Fourier ridge, overrides: [model.max_features=300]}
  - {name: esn, label: Echo state network}
  - {name: least_squares, label: Least squares}
  - {name: least_squares_individual, label: Least squares for each channel}
  - {name: boosting, label: Boosted trees}
  - {name: ets, label: ETS}
  - {name: arima, label: ARIMA}
  - {name: theta, label: Theta}
  - {name: seasonal_naive, label: Seasonal naive, kind: naive}
  - {name: persistence, label: Persistence, kind: naive}
budgets:
  quick: {note: "10 epochs and one seed.", overrides: [trainer.epochs=10], seeds: 1}
figures:
  ranking: {draw: qbench.report.comparison_figures.ranking, metric: rmse, title: Test error}
  forecasts: {draw: qbench.report.figures.forecasts, title: The four best models}
notes:
  - Kernel models keep the latest 1,000 training windows, and ETS, ARIMA and Theta are fitted to the latest 1,000 rows before the test part. ARIMA reads that many at each origin.
  - NVAR forms at most 300 products, of the latest values, and Fourier ridge has at most 300 features.
  - On a file, an epoch of a network is at most 200 batches of 16 windows, drawn from all the training windows. Every model is scored on every test window.
  - table.md tests each model against persistence.
  - "To forecast with a model, give its id from runs.csv to: qbench forecast RUN_ID FILE"
