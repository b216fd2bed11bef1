# One forecast of each series, over the values that the competition held back.
defaults: [_base, _self_]
frequency: quarterly # yearly, quarterly or monthly
every: 1 # keep every n-th series, for a first look
lookback: ${.presets.lookback.${.frequency}} # short enough that every series has a training window
horizon: ${.presets.horizon.${.frequency}}
split:
  test: ${..horizon}
