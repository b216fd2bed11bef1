name: drift
_target_: drift_v2.Drift
damping: 0.5
