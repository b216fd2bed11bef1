# Fellner et al. 2025: one point `lead` steps after the window, in all channels.
defaults: [_base, _self_]
n_points: 1000
lookback: 4
split: {train: 0.6, test: 0.2, counted_in: windows, unused_rows: 1} # their last window stops a row early
scaler: {fit_on: all} # as the authors' code does; protocol=fair does not
units: scaled
experiment: fellner
presets:
  reuploading_qnn: {block: Y_EXZ_CX}
  lstm: {hidden: 8, by_step: true}
  mlp: {hidden: [16, 16], activation: relu}
