defaults: [_kernel_ridge, _self_]
name: qft_krr
_target_: qbench.models.qft_krr.QFTKernelRidge
weight_map: renormalise
jitter: 0.0
qft: true # false removes the Fourier transform
protective: true # false removes the rotations after it
angle_scale: 1.0 # multiplies their angles
search:
  angle_scale: {low: 0.01, high: 10.0, log: true}
