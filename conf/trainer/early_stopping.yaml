# For data that no paper gives a recipe for.
defaults: [adam, _self_]
name: early_stopping
learning_rate: 3e-3
batch_size: 16
steps_per_epoch: 200
loss: mean
patience: 10
