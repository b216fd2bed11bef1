name: theta
_target_: qbench.models.theta.Theta
max_rows: null # fit to only this many of the latest rows before the first origin
max_season: null # a longer season is ignored
