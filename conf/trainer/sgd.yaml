defaults: [adam, _self_]
name: sgd
optimiser: sgd
search:
  learning_rate: {low: 3e-4, high: 1e-1, log: true}
