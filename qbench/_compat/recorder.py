"""The tracer as `qbench.quantum.tracing.recorder` offered it."""

from collections.abc import Callable

import torch

from qbench._compiler.tracing.tracer import Tracer
from qbench.quantum._pennylane_internals import is_checking_state_norm


class Recorder(Tracer):
    """Traces torch code, and always lets PennyLane check the norm of a state that it is to prepare."""

    def __init__(self, dtype: torch.dtype = torch.float64, afford: Callable[..., None] = lambda *_: None) -> None:
        super().__init__(dtype, afford, read_is_harmless=is_checking_state_norm)
