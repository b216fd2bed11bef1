defaults: [_vqls, _self_]
title: VQLS at 4 lags, taken apart
seeds: 30
overrides: [dataset=nifty, dataset.lookback=4]
metrics: [error_percent, final_cost, fidelity]
rows:
  - {name: vqls, label: VQLS}
  - {name: unentangled, label: No entanglement, model: vqls, overrides: [model.entangle=false]}
  - {name: frozen, label: Frozen random circuit, model: vqls, overrides: [model.frozen=true]}
  - {name: least_squares_refit, label: Classical solver}
  - {name: persistence, label: Persistence}
figures:
  ablations: {draw: qbench.report.comparison_figures.ranking, metric: error_percent, title: Error in % on 28 May 2021}
hardware:
  - {model: vqls, shots: [100, 10000, 1000000, 100000000], repeats: 30}
notes:
  - One forecast, as in the paper, so no test can tell the rows apart.
