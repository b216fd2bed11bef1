defaults: [_ridge_readout, _self_]
name: esn
_target_: qbench.models.esn.ESN
units: 100
spectral_radius: 0.9
leak_rate: 0.5
input_scaling: 1.0
washout: null # rows at the start of each series that are not fitted to; null is a tenth of them, and at most 100
scaler: minmax # fitted to each series' rows before the test part: minmax, standard or none
search:
  units: [25, 50, 100, 200]
  spectral_radius: {low: 0.1, high: 1.2}
  leak_rate: {low: 0.1, high: 1.0}
  input_scaling: {low: 0.03, high: 3.0, log: true}
