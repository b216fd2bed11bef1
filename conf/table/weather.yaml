defaults: [_qultsf, _self_]
title: Jena weather, look-back 336 (Table 1)
rows:
  - {name: qultsf, label: QuLTSF, kind: quantum}
  - {name: linear, label: Linear}
  - {name: nlinear, label: NLinear}
  - {name: dlinear, label: DLinear}
  - {name: fedformer, label: FEDformer, quoted: true, overrides: [dataset.lookback=96]}
  - {name: autoformer, label: Autoformer, quoted: true, overrides: [dataset.lookback=96]}
  - {name: informer, label: Informer, quoted: true, overrides: [dataset.lookback=96]}
  - {name: persistence, label: Persistence}
  - {name: seasonal_naive, label: Seasonal naive}
  - {name: least_squares, label: Least squares}
  - {name: least_squares_individual, label: Least squares for each channel}
settings:
  - {name: horizon=96, label: '96', overrides: [dataset.horizon=96]}
  - {name: horizon=192, label: '192', overrides: [dataset.horizon=192]}
  - {name: horizon=336, label: '336', overrides: [dataset.horizon=336]}
  - {name: horizon=720, label: '720', overrides: [dataset.horizon=720]}
budgets:
  capped-96:
    note: horizon 96 only, and every fit is capped at 3 epochs of 400 batches; the recipe allows 100 full epochs.
    overrides: ${..capped.overrides}
    settings: [horizon=96]
  short-96:
    note: horizon 96 only. Every trial gets 8 full epochs, at a learning rate that falls by 0.6 an epoch from the third; the recipe allows 100.
    overrides: ${..short.overrides}
    settings: [horizon=96]
default_budget: {fair: short-96}
published:
  horizon=96:
    qultsf: {mse: 0.156, mae: 0.211}
    linear: {mse: 0.176, mae: 0.236}
    nlinear: {mse: 0.182, mae: 0.232}
    dlinear: {mse: 0.176, mae: 0.237}
    fedformer: {mse: 0.217, mae: 0.296}
    autoformer: {mse: 0.266, mae: 0.336}
    informer: {mse: 0.300, mae: 0.384}
  horizon=192:
    qultsf: {mse: 0.199, mae: 0.253}
    linear: {mse: 0.218, mae: 0.276}
    nlinear: {mse: 0.225, mae: 0.269}
    dlinear: {mse: 0.220, mae: 0.282}
    fedformer: {mse: 0.276, mae: 0.336}
    autoformer: {mse: 0.307, mae: 0.367}
    informer: {mse: 0.598, mae: 0.544}
  horizon=336:
    qultsf: {mse: 0.248, mae: 0.296}
    linear: {mse: 0.262, mae: 0.312}
    nlinear: {mse: 0.271, mae: 0.301}
    dlinear: {mse: 0.265, mae: 0.319}
    fedformer: {mse: 0.339, mae: 0.380}
    autoformer: {mse: 0.359, mae: 0.395}
    informer: {mse: 0.578, mae: 0.523}
  horizon=720:
    qultsf: {mse: 0.315, mae: 0.346}
    linear: {mse: 0.326, mae: 0.365}
    nlinear: {mse: 0.338, mae: 0.348}
    dlinear: {mse: 0.323, mae: 0.362}
    fedformer: {mse: 0.403, mae: 0.428}
    autoformer: {mse: 0.419, mae: 0.428}
    informer: {mse: 1.059, mae: 0.741}
figures:
  horizons: {draw: qbench.report.comparison_figures.ranking, metric: mse, title: Test MSE at each horizon}
  validation: {draw: qbench.report.figures.loss_curves, setting: horizon=96, curve: validation_loss, title: Validation error}
claims:
  - text: At horizon 96, QuLTSF beats Linear, NLinear and DLinear.
    model: qultsf
    against: [linear, nlinear, dlinear]
    metrics: [mse]
    settings: [horizon=96]
  - text: QuLTSF has a lower MSE and MAE than all three linear models at all four horizons.
    model: qultsf
    against: [linear, nlinear, dlinear]
    rule: lower_everywhere
    metrics: [mse, mae]
  - text: QuLTSF has a lower MSE and MAE than FEDformer, Autoformer and Informer at all four horizons.
    model: qultsf
    against: [fedformer, autoformer, informer]
    rule: lower_everywhere
    metrics: [mse, mae]
hardware:
  - {model: qultsf, setting: horizon=96, windows: 24, repeats: 2}
