title: QNN and HQNN, taken apart
paper: QNN/HQNN (Rivera-Ruiz et al. 2022)
seeds: 10
metrics: [rmse, n_parameters]
rows:
  - {name: qnn, label: QNN}
  - {name: qnn_unentangled, label: "QNN, no entanglement", model: qnn, overrides: [model.entangle=false], versus: qnn}
  - {name: qnn_classical, label: "QNN, classical layers", model: qnn, overrides: [model.classical=true], versus: qnn}
  - {name: hqnn, label: HQNN}
  - {name: hqnn_unentangled, label: "HQNN, no entanglement", model: hqnn, overrides: [model.entangle=false], versus: hqnn}
  - {name: hqnn_frozen, label: "HQNN, frozen circuits", model: hqnn, overrides: [model.frozen=true], versus: hqnn}
  - {name: hqnn_classical, label: "HQNN, classical layers", model: hqnn, overrides: [model.classical=true], versus: hqnn}
  - {name: persistence, label: Persistence}
settings:
  - {name: dataset=mackey_glass, label: Mackey-Glass, overrides: [dataset=mackey_glass]}
  - {name: dataset=lorenz, label: Lorenz, overrides: [dataset=lorenz]}
  - {name: dataset=box_jenkins, label: Box-Jenkins, overrides: [dataset=box_jenkins]}
  - {name: dataset=usd_eur, label: USD/EUR, overrides: [dataset=usd_eur]}
budgets:
  quick: {note: "10 epochs and 3 seeds.", overrides: [trainer.epochs=10], seeds: 3}
figures:
  ablations: {draw: qbench.report.comparison_figures.ranking, metric: rmse, title: Test error with parts of the circuit removed}
hardware:
  - {model: qnn, setting: dataset=mackey_glass}
  - {model: hqnn, setting: dataset=mackey_glass}
notes:
  - A QNN with a frozen circuit has nothing left to train, so it has no row.
