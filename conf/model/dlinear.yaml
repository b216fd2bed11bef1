name: dlinear
_target_: qbench.models.dlinear.DLinear
moving_average: 25
revin: false
