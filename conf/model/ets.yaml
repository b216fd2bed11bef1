name: ets
_target_: qbench.models.ets.ETS
max_rows: null # fit to only this many of the latest rows before the first origin
max_season: 24 # a longer season is ignored; the library takes no more
