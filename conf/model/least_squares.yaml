name: least_squares
_target_: qbench.models.least_squares.LeastSquares
intercept: ${oc.select:dataset.presets.least_squares.intercept,true}
per_channel: ${oc.select:dataset.presets.least_squares.per_channel,false} # each target from its own past, with shared weights
solve_share: 1.0 # solve on this leading share of the training windows
rescale: false # fit one factor on the windows after those, as VQLS does
