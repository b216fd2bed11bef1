"""Kernel ridge with the QFT fidelity kernel on each channel (Mechiche-Alami et al.)."""

from dataclasses import dataclass, field

from qbench.data.windows import Shape
from qbench.errors import Incompatible, require_number
from qbench.models._kernel.multiple_kernel import Kernel, MultipleKernelRidge
from qbench.quantum.backends import Backend, FastBackend
from qbench.quantum.circuit import Circuit
from qbench.quantum.qft_kernel import FidelityKernel, qft_embedding


@dataclass(kw_only=True, eq=False)
class QFTKernelRidge(MultipleKernelRidge):
    backend: Backend = field(default_factory=FastBackend)
    qft: bool = True
    protective: bool = True
    angle_scale: float = 1.0
    weight_map: str = "renormalise"
    jitter: float = 0.0

    def check(self, shape: Shape, n_train: int) -> None:
        window = shape.lookback
        if window < 2 or window & (window - 1):
            raise Incompatible(
                f"The QFT kernel needs a window that is a power of two, from 2 up, not {window}. "
                f"Try dataset.lookback={max(2, 2 ** (window.bit_length() - 1))}."
            )
        self.backend.check(window.bit_length() - 1, f"A window of {window}")
        require_number("model.angle_scale", self.angle_scale)
        super().check(shape, n_train)

    def embedding(self, shape: Shape) -> Circuit:
        return qft_embedding(shape.lookback.bit_length() - 1, self.qft, self.protective, self.angle_scale)

    def make_kernel(self, shape: Shape) -> Kernel:
        return FidelityKernel(self.embedding(shape), self.backend)
