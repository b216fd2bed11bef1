# @package _global_
defaults: [volatility_qr1, _self_]
dataset:
  inputs: [log_RV, MKT, STR, RV_q, EP, INF, DEF]
