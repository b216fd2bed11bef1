paper: QuLTSF (Chittoor et al. 2024)
about: A quantum circuit between two linear layers forecasts 21 weather variables up to five days ahead.
seeds: 3  # for the linear models too, whose seeds differ by about 2%
across: models
tolerance: 0.03
metrics: [mse, mae]
versus: qultsf
estimate_time: true
overrides: [dataset=weather, trainer.matmul_precision=medium]
fair_overrides: [protocol.trials=5, trainer.search.learning_rate.high=1e-2]
budgets:
  quick:
    note: 2 epochs of 100 batches at a learning rate of 0.001, far short of the paper's training.
    overrides: [trainer.epochs=2, trainer.steps_per_epoch=100, trainer.first_epoch_factor=1, trainer.learning_rate=1e-3]
    seeds: 1
  capped:
    note: training is capped at 3 epochs of 400 batches, at learning rates from 0.001 falling by 0.3; the recipe allows 100 full epochs.
    overrides: [trainer.epochs=3, trainer.steps_per_epoch=400, trainer.learning_rate=1e-3, trainer.first_epoch_factor=1,
      trainer.constant_epochs=1, trainer.decay=0.3]
  short:
    note: every fit gets 8 full epochs, at a learning rate of 0.001 that falls by 0.6 an epoch from the third; the recipe allows 100.
    overrides: [trainer.epochs=8, trainer.learning_rate=1e-3, trainer.first_epoch_factor=1, trainer.constant_epochs=2,
      trainer.decay=0.6]
notes:
  - Errors are in standardised units, over every test window.
  - Training multiplies matrices in 16 bits on CPUs that gain by it (trainer.matmul_precision=medium). Circuits, weights and scoring stay in float32.
