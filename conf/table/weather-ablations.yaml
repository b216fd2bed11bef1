defaults: [_qultsf, _self_]
title: QuLTSF at horizon 96, taken apart
seeds: 3
metrics: [mse, mae, n_parameters]
rows:
  - {name: qultsf, label: QuLTSF}
  - {name: unentangled, label: No entanglement, model: qultsf, overrides: [model.entangle=false]}
  - {name: frozen, label: Frozen circuit, model: qultsf, overrides: [model.frozen=true]}
  - {name: classical, label: Classical layer, model: qultsf, overrides: [model.classical=true]}
  - {name: linear, label: Linear}
  - {name: persistence, label: Persistence}
default_budget: {paper: short, fair: short}
figures:
  ablations: {draw: qbench.report.comparison_figures.ranking, metric: mse, title: Test error with parts of the circuit removed}
notes:
  - Errors are in standardised units, over every test window. Training multiplies matrices in 16 bits on CPUs that gain by it.
  - The classical layer is a GELU, a dense layer to 10 values and a tanh. It has 10,250 weights for the circuit's 90.
  - Without entanglement the circuit's layers have no CNOTs; its amplitude embedding still entangles.
