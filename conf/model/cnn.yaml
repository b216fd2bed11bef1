name: cnn
_target_: qbench.models.cnn.CNN
filters: ${oc.select:dataset.presets.cnn.filters,4}
kernel: 3
hidden: ${oc.select:dataset.presets.cnn.hidden,8}
revin: false
search:
  filters: {low: 2, high: 12}
