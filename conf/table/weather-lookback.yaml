defaults: [_qultsf, _self_]
title: Jena weather against the look-back (Figures 2 and 3)
rows:
  - {name: qultsf, label: QuLTSF, kind: quantum}
  - {name: linear, label: Linear}
  - {name: nlinear, label: NLinear}
  - {name: dlinear, label: DLinear}
  - {name: least_squares_individual, label: Least squares for each channel}
  # The full runs at look-back 336 are those of the weather table. Look-back 48 has them too,
  # because the capped QuLTSF loses to NLinear there, and a loss under a cap decides nothing.
  - {name: qultsf_full, label: "QuLTSF, full recipe", model: qultsf, kind: quantum, exempt_from: [short], settings: &also_48 ['horizon=96,lookback=48', 'horizon=96,lookback=336', 'horizon=720,lookback=336']}
  - {name: linear_full, label: "Linear, full recipe", model: linear, exempt_from: [short], settings: &at_336 ['horizon=96,lookback=336', 'horizon=720,lookback=336']}
  - {name: nlinear_full, label: "NLinear, full recipe", model: nlinear, exempt_from: [short], settings: *also_48}
  - {name: dlinear_full, label: "DLinear, full recipe", model: dlinear, exempt_from: [short], settings: *at_336}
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
default_budget: {paper: short, fair: short}
figures:
  figure2:
    draw: qbench.report.comparison_figures.lines
    title: "Figure 2: horizon 96"
    group: horizon=96
    metric: mse
    xlabel: look-back
    marked: &marked {qultsf_full: qultsf, linear_full: linear, nlinear_full: nlinear, dlinear_full: dlinear}
  figure3:
    draw: qbench.report.comparison_figures.lines
    title: "Figure 3: horizon 720"
    group: horizon=720
    metric: mse
    xlabel: look-back
    marked: *marked
claims:
  - text: QuLTSF has a lower MSE than all three linear models at every look-back.
    model: qultsf
    against: [linear, nlinear, dlinear]
    rule: lower_everywhere
    metrics: [mse]
