defaults: [_competition, _self_]
name: tourism
loader: qbench.data.competitions.tourism
frequency: monthly
presets:
  horizon: {yearly: 4, quarterly: 8, monthly: 24}
  lookback: {yearly: 3, quarterly: 8, monthly: 24}
