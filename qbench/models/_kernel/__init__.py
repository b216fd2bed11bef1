"""Kernel ridge regression, with classical and quantum kernels."""
