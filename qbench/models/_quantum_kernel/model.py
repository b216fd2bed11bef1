"""Kernel ridge regression with a quantum kernel, on the user's own feature map or an IQP map."""

import copy
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pennylane as qml

from qbench import Device, FeatureMap, Incompatible, Model, MultipleKernelRidge, Shape, UserError, run_cache
from qbench.errors import require_count, require_known, require_number
from qbench.quantum.backends import Backend, FastBackend

from .ignored_inputs import ignored_inputs
from .state_kernels import FidelityKernel, ProjectedKernel, StateKernel

KINDS = ("fidelity", "projected")
LARGEST_FACTOR = 1e12  # of the bandwidth and gamma
MOST_REPEATS = 10_000
MOST_INPUTS_NAMED = 4
# The simulator holds about this many states while it runs one batch.
WORKING_STATES = 16
BYTES_AN_AMPLITUDE = 16
# Windows are forecast a few at a time, so that their states and kernels take no more than about this many numbers.
VALUES_A_BATCH = 2**24


@dataclass(kw_only=True, eq=False)
class QuantumKernelRidge(MultipleKernelRidge):
    """Kernel ridge regression with one quantum kernel over the whole window. Its base class has the ridge's options.

    Attributes:
        backend: What simulates the states.
        circuit: A function `feature_map(inputs)` that applies the gates for one flattened window, or its dotted path.
            None is an IQP map with a qubit for each value.
        kind: `fidelity` compares whole states. `projected` compares each qubit's own state (Huang et al. 2021).
        bandwidth: The factor on the window's values before the map gets them.
        gamma: The projected kernel's factor on squared distances.
        repeats: How often the IQP map is applied.
        n_qubits: The wires of `circuit`, if they cannot be seen from one call.
    """

    backend: Backend = field(default_factory=FastBackend)
    circuit: Any = None
    kind: str = "fidelity"
    bandwidth: float = 1.0
    gamma: float = 1.0
    repeats: int = 2
    n_qubits: int | None = None
    _device: Device | None = field(init=False, repr=False, default=None)

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, a feature map that fails or is random, and states that would not fit in memory."""
        require_known("model.kind", self.kind, KINDS)
        require_number("model.bandwidth", self.bandwidth, 1 / LARGEST_FACTOR, LARGEST_FACTOR)
        require_number("model.gamma", self.gamma, 1 / LARGEST_FACTOR, LARGEST_FACTOR)
        require_count("model.repeats", self.repeats, maximum=MOST_REPEATS)
        if self.circuit is None and self.n_qubits not in (None, shape.n_inputs):
            raise UserError(
                f"The IQP map has a qubit for each of a window's {shape.n_inputs} values. "
                f"{self._how_to_have_fewer_qubits}"
            )
        if self.circuit is None:  # before its gates are listed, of which there is one for each pair of qubits
            self._require_qubits(shape.n_inputs)
        feature_map = self._feature_map(shape)
        self._require_qubits(feature_map.n_qubits)
        super().check(shape, n_train)
        self._require_memory(feature_map, min(n_train, self.max_train_windows or n_train))
        if self.circuit is not None and feature_map.is_random():
            raise UserError(
                "The feature map prepares another state each time that it is called, so it defines no kernel. "
                "Draw its random angles once, outside the function."
            )

    def channel_groups(self, shape: Shape) -> list[list[int]]:
        """Return all channels as one group."""
        return [list(range(shape.n_channels))]

    def make_kernel(self, shape: Shape) -> StateKernel:
        """Make the kernel of the configured kind."""
        if self.kind == "projected":
            return ProjectedKernel(self._feature_map(shape), self.bandwidth, self._device, self.gamma)
        return FidelityKernel(self._feature_map(shape), self.bandwidth, self._device)

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Forecast a few windows at a time, since a state may be far larger than its window."""
        size = max(1, VALUES_A_BATCH // max(len(self.fitted["inputs"]), self._state_kernel.embedding_size))
        predict = super().predict
        return np.concatenate([predict(inputs[start : start + size]) for start in range(0, len(inputs), size)])

    def reasons_for_doubt(self) -> list[str]:
        """Say which of a window's values the user's feature map ignores. A map for a shorter window gives no error."""
        if self.circuit is None:
            return []
        windows = self.fitted["inputs"].reshape(len(self.fitted["inputs"]), -1)
        ignored = ignored_inputs(self._state_kernel.feature_map, self.bandwidth * windows)
        if not ignored:
            return []
        shown = ", ".join(f"inputs[{index}]" for index in ignored[:MOST_INPUTS_NAMED])
        if len(ignored) > MOST_INPUTS_NAMED:
            shown += ", ..."
        return [
            f"The feature map ignores {len(ignored)} of a window's {windows.shape[1]} values ({shown}), so its "
            "opponents may see more than it does. The latest values come last, and dataset.lookback sets how many "
            "there are."
        ]

    def circuits(self) -> dict[str, Any]:
        """Return the feature map, which leads from one scaled, flattened window to its state. It has no weights."""
        return {"feature_map": self._state_kernel.feature_map.qnode(self.bandwidth)}

    def on_device(self, device: Device, fit: Callable[[Model], Model]) -> Model:
        """Fit a copy on the device, since training needs the kernel's measurements too."""
        self._state_kernel.declare(device, len(self.fitted["inputs"]))
        moved = copy.copy(self)
        moved._device = device
        return fit(moved)

    @property
    def samples_shots(self) -> bool:
        """Whether this is a copy on a device with finite shots."""
        return bool(self._device and self._device.shots)

    @property
    def _state_kernel(self) -> StateKernel:
        assert isinstance(self.fitted_kernel, StateKernel)
        return self.fitted_kernel

    @property
    def _how_to_have_fewer_qubits(self) -> str:
        if self.circuit is not None:
            return "Use fewer wires in model.circuit."
        return "Shorten dataset.lookback, choose fewer dataset.inputs, or give a smaller map as model.circuit."

    def _feature_map(self, shape: Shape) -> FeatureMap:
        """Make the feature map. The fits of one run share it, so that it is compiled once and its states are kept."""
        function = _iqp_map(shape.n_inputs, self.repeats) if self.circuit is None else self.circuit
        if not isinstance(self.circuit, Hashable):
            return FeatureMap(function, shape.n_inputs, self.n_qubits, self.backend)
        cache = run_cache()
        key = (FeatureMap, self.circuit, self.repeats, self.n_qubits, shape.n_inputs, repr(self.backend))
        if cache.get(key) is None:
            cache.put(key, FeatureMap(function, shape.n_inputs, self.n_qubits, self.backend), n_bytes=0)
        return cache.get(key)

    def _require_qubits(self, n_qubits: int) -> None:
        try:
            self.backend.check(n_qubits, "The feature map")
        except Incompatible as error:
            raise Incompatible(f"{error} {self._how_to_have_fewer_qubits}") from None

    def _require_memory(self, feature_map: FeatureMap, n_train: int) -> None:
        """Refuse states that need more than `max_gram_gb`. Only the fidelity kernel keeps one for each window."""
        entries = (4 if feature_map.is_mixed else 2) ** feature_map.n_qubits
        n_states = WORKING_STATES
        if self.kind == "fidelity":  # a matrix product makes two copies of each training state
            n_states += 3 * n_train + min(n_train, self.max_validation_windows)
        room = self.max_gram_gb * 1e9 / BYTES_AN_AMPLITUDE
        if n_states * entries <= room:
            return
        fixes = self._how_to_have_fewer_qubits
        if self.kind == "fidelity" and WORKING_STATES * entries < room:
            fixes += " With model.kind=projected, no states are kept."
            if (fitting := math.floor((room / entries - WORKING_STATES) / 4)) >= 10:
                fixes += f" With model.max_train_windows={fitting}, they fit."
        gigabytes = BYTES_AN_AMPLITUDE * n_states * entries / 1e9
        raise Incompatible(
            f"The states of {feature_map.n_qubits} qubits for {n_train} training windows need "
            f"{gigabytes:,.3g} GB, above model.max_gram_gb={self.max_gram_gb}. {fixes}"
        )


def _iqp_map(n_qubits: int, repeats: int) -> Callable[[Any], Any]:
    """Return the map that applies H, RZ(x_i) on each qubit and a ZZ rotation by x_i x_j on each pair, repeatedly."""

    def iqp(inputs: Any) -> None:
        qml.IQPEmbedding(inputs, wires=range(n_qubits), n_repeats=repeats)

    return iqp
