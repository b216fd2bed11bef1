name: cnn
_target_: qbench.models.cnn.CNN
filters: ${oc.select:dataset.presets.cnn.filters,4}
kernel: 3
hidden: ${oc.select:dataset.presets.cnn.hidden,8}
activation: relu # tanh, relu or sigmoid
output_activation: null # one of those, after the last layer
revin: false
search:
  filters: {low: 2, high: 12}
