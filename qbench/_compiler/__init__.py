"""Compiling small torch programs, with or without circuits, into vectorised Numba kernels."""
