name: drift
_target_: drift_v1.Drift
damping: 0.5
