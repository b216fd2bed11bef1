# Least squares with the two stages of VQLS, and an exact solver in place of the circuit.
defaults: [least_squares, _self_]
name: least_squares_refit
solve_share: 0.7
rescale: true
search:
  solve_share: {low: 0.5, high: 0.85}
