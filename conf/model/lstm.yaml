name: lstm
_target_: qbench.models.lstm.LSTM
hidden: ${oc.select:dataset.presets.lstm.hidden,3}
revin: false
search:
  hidden: {low: 2, high: 6}
