"""Compiling small torch programs, with or without circuits, into vectorised Numba kernels.

`tracing` turns torch code into a graph of scalar operations. `assembler` turns the graph into a tape, a list of
instructions, which `kernels` runs forwards and backwards on a block of samples at a time. `torch_function` makes that
a torch operation. A tape always means this list: PennyLane's list of gates is called a script throughout.
"""
