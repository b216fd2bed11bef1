"""The state-vector kernels that run the circuits of a compiled program."""
