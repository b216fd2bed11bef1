"""Kernel ridge regression, with classical kernels and the quantum QFT kernel."""
