title: Data re-uploading on Mackey-Glass
overrides: [dataset=mackey_glass]
seeds: 6
metrics: [rmse, n_parameters]
rows:
  - {name: my_circuit, label: Re-uploading circuit, kind: quantum}
  - {name: my_gru, label: GRU}
  - {name: persistence, kind: naive}
claims:
  - {text: The circuit beats persistence., model: my_circuit, against: [persistence]}
figures:
  ranking: {draw: qbench.report.comparison_figures.ranking, metric: rmse, title: Test error}
