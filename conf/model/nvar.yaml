defaults: [_ridge_readout, _self_]
name: nvar
_target_: qbench.models.nvar.NVAR
degree: 2 # the most values in one product
max_products: null # form products among only as many of the latest values as give no more than this
search:
  degree: [1, 2, 3, 4]
