# @package _global_
# This baseline works on ratios of irradiance, and on the clear sky of the hour to come.
dataset:
  inputs: [ghi, clear_ghi, next_clear_ghi]
  scaler: {kind: none}
