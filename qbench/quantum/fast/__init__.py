"""The compiled state-vector simulator behind `backend=fast`."""

from qbench.system.moves import moved_names

__getattr__ = moved_names(__name__)
