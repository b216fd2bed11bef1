defaults: [_competition, _self_]
name: m3
loader: qbench.data.competitions.m3
presets:
  horizon: {yearly: 6, quarterly: 8, monthly: 18}
  lookback: {yearly: 6, quarterly: 8, monthly: 24}
