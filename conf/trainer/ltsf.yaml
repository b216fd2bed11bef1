# The recipe in the QuLTSF authors' code. A one-cycle scheduler that they build and never step
# leaves beta1 at 0.95 and the first epoch at 1/25 of the learning rate.
defaults: [adam, _self_]
name: ltsf
learning_rate: 1e-4
beta1: 0.95
batch_size: 16
loss: mean
first_epoch_factor: 0.04
constant_epochs: 4
decay: 0.9
patience: 20
precision: float32
checkpoint_seconds: 0
search:
  learning_rate: {low: 1e-4, high: 3e-3, log: true}
