# @package _global_
dataset:
  inputs: [log_RV, DP, MKT, STR, DEF]
