defaults: [_qultsf, _self_]
title: Jena weather against the look-back (Figures 2 and 3)
rows:
  - {name: qultsf, label: QuLTSF}
  - {name: linear, label: Linear}
  - {name: nlinear, label: NLinear}
  - {name: dlinear, label: DLinear}
settings:
  - {name: 'horizon=96,lookback=48', label: '48', group: horizon=96, overrides: [dataset.horizon=96, dataset.lookback=48]}
  - {name: 'horizon=96,lookback=96', label: '96', group: horizon=96, overrides: [dataset.horizon=96, dataset.lookback=96]}
  - {name: 'horizon=96,lookback=192', label: '192', group: horizon=96, overrides: [dataset.horizon=96, dataset.lookback=192]}
  - {name: 'horizon=96,lookback=336', label: '336', group: horizon=96, overrides: [dataset.horizon=96, dataset.lookback=336]}
  - {name: 'horizon=96,lookback=504', label: '504', group: horizon=96, overrides: [dataset.horizon=96, dataset.lookback=504]}
  - {name: 'horizon=96,lookback=720', label: '720', group: horizon=96, overrides: [dataset.horizon=96, dataset.lookback=720]}
  - {name: 'horizon=720,lookback=48', label: '48', group: horizon=720, overrides: [dataset.horizon=720, dataset.lookback=48]}
  - {name: 'horizon=720,lookback=96', label: '96', group: horizon=720, overrides: [dataset.horizon=720, dataset.lookback=96]}
  - {name: 'horizon=720,lookback=192', label: '192', group: horizon=720, overrides: [dataset.horizon=720, dataset.lookback=192]}
  - {name: 'horizon=720,lookback=336', label: '336', group: horizon=720, overrides: [dataset.horizon=720, dataset.lookback=336]}
  - {name: 'horizon=720,lookback=504', label: '504', group: horizon=720, overrides: [dataset.horizon=720, dataset.lookback=504]}
  - {name: 'horizon=720,lookback=720', label: '720', group: horizon=720, overrides: [dataset.horizon=720, dataset.lookback=720]}
default_budget: {paper: capped, fair: capped}
figures:
  figure2: {draw: qbench.report.comparison_figures.lines, group: horizon=96, metric: mse, xlabel: look-back, title: "Figure 2: horizon 96"}
  figure3: {draw: qbench.report.comparison_figures.lines, group: horizon=720, metric: mse, xlabel: look-back, title: "Figure 3: horizon 720"}
