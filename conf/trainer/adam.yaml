# Rivera-Ruiz et al. 2022. The other trainers start from these keys.
name: adam
_target_: qbench.training.gradient.GradientTrainer
optimiser: adam # or sgd
learning_rate: ${oc.select:dataset.presets.trainer.learning_rate,1e-3}
beta1: 0.9
beta2: 0.999
momentum: 0.0 # for sgd
epochs: 100
batch_size: 1
steps_per_epoch: null # cut each epoch short after this many batches
criterion: mse # or mae, huber, pinball, or the dotted path of your own function(forecast, target)
quantile: 0.5 # for pinball: the share of the values that the forecast should lie above
huber_threshold: 1.0 # for huber: the error, in scaled units, beyond which the loss grows in a straight line
loss: sum # the criterion's losses over the outputs: sum or mean
first_epoch_factor: 1.0 # scales the learning rate in epoch 1
constant_epochs: 1 # after this epoch, each one's rate is `decay` times the one before
decay: 1.0
patience: null # stop after this many epochs without a lower validation loss
plateau: null # stop when the mean validation loss of the last this many epochs is within half their deviation of the mean before
precision: float64 # or float32
matmul_precision: highest # `medium` lets float32 training multiply in 16 bits where the hardware gains by it
device: cpu # a torch device; circuits on a GPU need backend=default.qubit
compile: true # train small float64 networks and large linear ones in compiled code: the same steps, much sooner
checkpoint_seconds: 5 # the least time between checkpoints; 0 saves every epoch
search:
  learning_rate: {low: 1e-4, high: 3e-2, log: true}
