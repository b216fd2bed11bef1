name: linear_ridge
_target_: qbench.models.linear_ridge.LinearRidge
intercept: true
per_channel: ${oc.select:dataset.presets.least_squares.per_channel,false}
n_ridges: 100
ridge_min: 1e-6
ridge_max: 1e3
