name: vqls
_target_: qbench.models.vqls.VQLS
layers: null # of RY gates; null is 3 for up to 4 lags, 5 for 8 and 8 for 16
solve_share: 0.7 # of the training windows form the linear system; the rest fit the scale
readout: swap # swap loses the sign of a forecast; hadamard keeps it
estimator: state # state computes from the simulated state; circuits runs every test circuit
shots: null # samples a test circuit; a number implies estimator=circuits
max_evaluations: 1000 # of the cost, by COBYLA
tolerance: 1e-6 # COBYLA's final step size
entangle: true # false drops the CZs
frozen: false # true keeps the random initial angles, and fits only the scale
search:
  solve_share: {low: 0.5, high: 0.85}
