defaults: [_qultsf, _self_]
title: Four Transformers on Jena weather, horizon 96
metrics: [mse, mae, n_parameters]
seeds: 1
versus: null # the budget starves the Transformers, so no row is tested against another
rows:
  - {name: informer, label: Informer, overrides: [dataset.lookback=96]}
  - {name: autoformer, label: Autoformer, overrides: [dataset.lookback=96]}
  - {name: fedformer, label: FEDformer, overrides: [dataset.lookback=96]}
  - {name: patchtst, label: PatchTST, overrides: [dataset.lookback=96]}
  - {name: dlinear, label: "DLinear, full recipe", overrides: [dataset.lookback=96], exempt_from: [small]}
  - {name: persistence, label: Persistence}
budgets:
  small:
    note: the Transformers have look-back 96, width 16, one encoder layer, an attention factor of 1 or 8 modes, and 300 batches of 4 windows at a learning rate of 0.003. They show that each one trains, and say little about the architectures.
    overrides: [model.options.hidden_size=16, model.options.encoder_layers=1, model.options.factor=1, model.options.modes=8,
      trainer.epochs=1, trainer.steps_per_epoch=300, trainer.batch_size=4, trainer.first_epoch_factor=1, trainer.learning_rate=3e-3]
default_budget: {paper: small, fair: small}
