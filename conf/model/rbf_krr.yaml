defaults: [_kernel_ridge, _self_]
name: rbf_krr
_target_: qbench.models.rbf_krr.RBFKernelRidge
gamma: ${oc.select:dataset.presets.kernel.gamma,null} # null is 1 / the number of values that a kernel reads
unit_windows: false # true scales each window to length 1, as the quantum kernel does
joint: false # false sums a kernel for each channel; true is one kernel over all of them, which sees how they interact
search:
  gamma: {low: 1e-4, high: 3.0, log: true}
