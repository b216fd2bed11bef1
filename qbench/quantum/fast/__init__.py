"""`backend=fast`: turning PennyLane circuits into graphs that `qbench._compiler` runs."""

from qbench.system.moves import moved_names

__getattr__ = moved_names(__name__)
