defaults: [_ridge_readout, _self_]
name: fourier_ridge
_target_: qbench.models.fourier_ridge.FourierRidge
encoding: ${oc.select:dataset.presets.qnn.encoding,linear} # the QNN's: linear, arc or arc_reversed
max_features: 500 # where the encoding reaches more, they are sampled, products of few inputs first
max_order: null # the most inputs in one product; null is all of them
search:
  max_order: [1, 2, 3, null]
