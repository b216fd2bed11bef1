"""Kernel ridge with the QFT fidelity kernel on each channel (Mechiche-Alami et al.)."""

from dataclasses import dataclass, field
from typing import Any

from qbench.data.windows import Shape
from qbench.errors import Incompatible, require_number
from qbench.models._kernel.multiple_kernel import Kernel, MultipleKernelRidge
from qbench.quantum._trained_qnodes import trained_qnode
from qbench.quantum.backends import Backend, FastBackend
from qbench.quantum.circuit import Circuit
from qbench.quantum.qft_kernel import FidelityKernel, qft_embedding


@dataclass(kw_only=True, eq=False)
class QFTKernelRidge(MultipleKernelRidge):
    """Kernel ridge regression whose kernel is the fidelity of two quantum states.

    A window's values become amplitudes, which pass through a quantum Fourier transform and then through rotations by
    those same values. Without the rotations, the transform would cancel in the fidelity.

    Attributes:
        backend: What simulates the states.
        qft: False removes the Fourier transform.
        protective: False removes the rotations after it.
        angle_scale: The factor on their angles.
    """

    backend: Backend = field(default_factory=FastBackend)
    qft: bool = True
    protective: bool = True
    angle_scale: float = 1.0
    weight_map: str = "renormalise"
    jitter: float = 0.0

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a look-back that is not a power of two, or that needs too many qubits."""
        window = shape.lookback
        if window < 2 or window.bit_count() != 1:
            raise Incompatible(
                f"The QFT kernel needs a window that is a power of two, from 2 up, not {window}. "
                f"Try dataset.lookback={max(2, 2 ** (window.bit_length() - 1))}."
            )
        self.backend.check(window.bit_length() - 1, f"A window of {window}")
        require_number("model.angle_scale", self.angle_scale)
        super().check(shape, n_train)

    def embedding(self, shape: Shape) -> Circuit:
        """Make the circuit that turns one channel's window into a state."""
        return qft_embedding(shape.lookback.bit_length() - 1, self.qft, self.protective, self.angle_scale)

    def circuits(self) -> dict[str, Any]:
        """Return the embedding, which leads from one channel's scaled window to its state. It has no weights."""
        return {"embedding": trained_qnode(self.embedding(self.shape))}

    def make_kernel(self, shape: Shape) -> Kernel:
        """Make the fidelity kernel of that circuit's states."""
        return FidelityKernel(self.embedding(shape), self.backend)
