"""Training a network by gradient descent, in torch or compiled, with checkpoints."""

from qbench.system.moves import moved_names

__getattr__ = moved_names(__name__)
