# @package _global_
dataset:
  inputs: [log_RV, MKT, DP, IP, RV_q, STR, DEF] # in the order of the qubits
  lookback: 3
  transform: volatility_data.FileScale
evaluation:
  history: 574 # 571 targets, and the 3 rows of inputs before the first
