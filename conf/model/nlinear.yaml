name: nlinear
_target_: qbench.models.nlinear.NLinear
revin: false
