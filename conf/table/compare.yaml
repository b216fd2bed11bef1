title: Quantum, classical and naive models on your data
seeds: 3
ranked: true
metrics: [rmse, mae, mape, n_parameters]
versus: persistence
overrides: [backend.max_qubits=12, model.max_train_windows=1000]
rows:
  - {name: qnn, label: QNN (quantum)}
  - {name: hqnn, label: HQNN (quantum)}
  - {name: qultsf, label: QuLTSF (quantum), overrides: [model.n_qubits=5]}
  - {name: qft_krr, label: QFT kernel (quantum)}
  - {name: vqls, label: VQLS (quantum), overrides: [model.readout=hadamard]}
  - {name: mlp, label: MLP}
  - {name: cnn, label: CNN}
  - {name: lstm, label: LSTM}
  - {name: nlinear, label: NLinear}
  - {name: rbf_krr, label: RBF kernel}
  - {name: least_squares, label: Least squares}
  - {name: persistence, label: Persistence}
budgets:
  quick: {note: "10 epochs and one seed.", overrides: [trainer.epochs=10], seeds: 1}
figures:
  ranking: {draw: qbench.report.comparison_figures.ranking, metric: rmse, title: Test error}
  forecasts: {draw: qbench.report.figures.forecasts, title: The four best models}
notes:
  - Kernel models keep the latest 1,000 training windows. table.md tests each model against persistence.
  - "To forecast with a model, give its id from runs.csv to: qbench forecast RUN_ID FILE"
