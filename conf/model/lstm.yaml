name: lstm
_target_: qbench.models.lstm.LSTM
hidden: ${oc.select:dataset.presets.lstm.hidden,3}
by_step: ${oc.select:dataset.presets.lstm.by_step,false} # true reads all channels of a step at once, false one value at a time
head_activation: null # tanh, relu or sigmoid, after the linear head
revin: false
search:
  hidden: {low: 2, high: 6}
