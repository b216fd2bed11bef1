"""Ways of fitting: gradient descent, ridge scans and hyperparameter search."""

from qbench.system.moves import moved_names

__getattr__ = moved_names(__name__)
