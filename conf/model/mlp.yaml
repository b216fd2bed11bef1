name: mlp
_target_: qbench.models.mlp.MLP
hidden: '${oc.select:dataset.presets.mlp.hidden,[8,8]}'
activation: ${oc.select:dataset.presets.mlp.activation,tanh} # tanh, relu or sigmoid
output_activation: null # one of those, after the last layer
revin: false
search:
  hidden: [[3, 3], [5, 6], [8, 8], [12, 9]]
