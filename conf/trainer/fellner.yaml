# Fellner et al. 2025.
defaults: [adam, _self_]
name: fellner
learning_rate: 1e-3
batch_size: 64
loss: mean
plateau: 200
epochs: 50000 # they set no limit; this one only ends a run that never levels off
