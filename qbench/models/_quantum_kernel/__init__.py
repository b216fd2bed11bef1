"""The quantum kernel: `model.py` has the forecaster, and `state_kernels.py` the two kernels that it can use."""
