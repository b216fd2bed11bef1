"""A quantum reservoir as a forecaster, with its state reset for each window or carried along the series."""

import copy
import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbench import (
    Device,
    FeatureModel,
    Histories,
    Incompatible,
    Model,
    RecurrentFeatureModel,
    Shape,
    UserError,
    Windows,
    import_object,
)
from qbench.errors import require_count, require_number

from .couplings import (
    call_for_couplings,
    checked_couplings,
    couplings_digest,
    random_couplings,
)
from .ising import Ising
from .simulation import (
    Encoding,
    Step,
    gigabytes_needed,
    series_probabilities,
    window_probabilities,
    z_eigenvalues,
)

# With more channels than this, each by default has a copy of the reservoir to itself.
MOST_CHANNELS_TOGETHER = 4
DEFAULT_INPUT_SCALE = 0.25  # for inputs of at most 1 in size
MOST_NODES = 1000
LARGEST_OPTION = 1e6  # of a time, a field or a scale. Far beyond it, rounding decides the phases


@dataclass(kw_only=True, eq=False)
class _Reservoir(Model):
    """The options and the circuit of a quantum reservoir, whichever way its state is kept.

    For each row, the input qubits are reset and prepared as RY(pi (input_offset + input_scale x))|0>, and all the
    qubits evolve.

    Attributes:
        input_qubits: How many qubits take the inputs. None is one for each channel. With more, the channels repeat.
        memory_qubits: How many qubits keep their state from one row to the next.
        per_channel: Whether each channel passes through a copy of the reservoir by itself. None does so for more than
            four channels, unless `input_qubits`, `couplings` or `circuit` is given.
        virtual_nodes: At how many evenly spaced moments of the last row's evolution the qubits are read.
        correlations: Whether to read ZZ on each pair of qubits, beside Z on each.
        input_scale: None is 0.25, divided by a power of two if the training inputs are larger than 1 in size.
        input_offset: At 0, the Hamiltonian's features are the same for a window and for its negative.
        couplings: The symmetric matrix J, or a function that returns it, or that function's dotted path. None draws it.
        coupling_arguments: The keyword arguments of that function.
        coupling_scale: Multiplies J.
        field: The field on each qubit.
        time: For how long the Hamiltonian acts after each row.
        circuit: In place of the Hamiltonian, a PennyLane function or its dotted path. It is applied once for each node.
        carry: Whether the state is carried along the whole series, and not reset for each window.
        washout: With `carry`, how many rows at the start of a series are not fitted to.
        scaler: With `carry`, how the model scales each series.
        max_simulation_gb: Refuse a reservoir whose simulation needs more memory than this.
    """

    device: Device | None = dataclasses.field(default=None, init=False, repr=False)
    seed: int = 0
    input_qubits: int | None = None
    memory_qubits: int = 3
    per_channel: bool | None = None
    virtual_nodes: int = 4
    correlations: bool = True
    input_scale: float | None = None
    input_offset: float = 0.25
    couplings: Any = None
    coupling_arguments: Mapping[str, Any] | None = None
    coupling_scale: float = 1.0
    field: float = 0.5
    time: float = 4.0
    circuit: Any = None
    carry: bool = False
    washout: int | None = None
    scaler: str = "minmax"
    max_simulation_gb: float = 4.0

    @classmethod
    def class_for(cls, options: Mapping[str, Any]) -> type[Model]:
        """Choose the recurrent class if the state is carried."""
        return CarriedQuantumReservoir if cls is QuantumReservoir and options.get("carry") is True else cls

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, too few or too many qubits, and couplings or a circuit that cannot be used."""
        self._check_options()
        n_channels, n_inputs = self._channels_together(shape), self._n_inputs(shape)
        if n_inputs < n_channels:
            raise Incompatible(
                f"The data has {n_channels} channels, but model.input_qubits is {n_inputs}. Set "
                f"model.input_qubits={n_channels}, name fewer dataset.inputs, or set model.per_channel=true to pass "
                "each channel through the reservoir by itself."
            )
        self._require_memory_to_simulate(shape)
        super().check(shape, n_train)
        if self.circuit is None:
            self._couplings(shape)
        else:
            self._user_step(shape, Encoding(1.0, 0.0))

    def count_features(self, shape: Shape) -> int:
        """Count what is read at each node, in each copy of the reservoir."""
        n_qubits = self._n_inputs(shape) + self.memory_qubits
        n_observables = n_qubits * (n_qubits + 1) // 2 if self.correlations else n_qubits
        return self._n_copies(shape) * self.virtual_nodes * n_observables

    def how_to_have_fewer_features(self) -> str:
        """Name the options that multiply the features."""
        return "Lower model.virtual_nodes, set model.correlations=false, name fewer dataset.inputs"

    def prepare(self) -> None:
        """Draw or read the couplings. They are saved with the model, which then needs no file or function for them."""
        if self.circuit is None:
            self.coupling_matrix = self._couplings(self.shape)

    def outside_digest(self) -> str:
        """Summarise the couplings that a function gives. It may read them from HDF5, where qbench sees no file open."""
        given = self._given_couplings()
        if not callable(given):
            return ""
        first, second = (couplings_digest(call_for_couplings(given, self.coupling_arguments)) for _ in range(2))
        return first if first == second else ""  # one that draws them follows the seed, which is in the key already

    def circuits(self) -> dict[str, Any]:
        """Return a QNode on `default.mixed` for each virtual node, which gives the features that are read there.

        Its input is the flattened, scaled rows that one copy of the reservoir reads: a window, or a whole history.
        """
        from .qnodes import node_qnode  # here, since a reservoir with no circuit otherwise needs no PennyLane

        sizes = self.shape.lookback, self._channels_together(self.shape)
        nodes = range(self.virtual_nodes)
        return {f"node_{node}": node_qnode(self._step(), node, self.correlations, *sizes) for node in nodes}

    def on_device(self, device: Device, fit: Callable[[Model], Model]) -> Model:
        """Sample the bit strings at each node, and fit the readout again, as it would be on a real device."""
        from .qnodes import gates_up_to

        step = self._step()
        gates = None
        if self.circuit is None:
            device.note("The Hamiltonian's evolution is analogue, so it has no depth or count of gates.")
        elif not self.carry:
            rows = np.random.default_rng(0).uniform(
                0.1, 0.9, (self.shape.lookback, self._channels_together(self.shape))
            )
            gates = gates_up_to(step, rows, self.virtual_nodes - 1)
            device.note("The input qubits are reset between rows, and those resets are not counted as gates.")
        if self.carry:
            device.note("Measuring destroys the memory, so each shot replays the whole history, and grows with it.")
        device.declare(step.n_inputs + step.n_memory, self._n_copies(self.shape) * self.virtual_nodes, gates)
        device.decline_noise("the reservoir's simulator needs a unitary evolution between one reset and the next")
        model = copy.copy(self)
        model.device = device
        return fit(model)

    def _check_options(self) -> None:
        if self.input_qubits is not None:
            require_count("model.input_qubits", self.input_qubits)
        require_count("model.memory_qubits", self.memory_qubits, minimum=0)
        require_count("model.virtual_nodes", self.virtual_nodes, maximum=MOST_NODES)
        flags = {"correlations": self.correlations, "carry": self.carry}
        for name, value in (flags if self.per_channel is None else flags | {"per_channel": self.per_channel}).items():
            if not isinstance(value, bool):
                raise UserError(f"model.{name} must be true or false, not {value!r}.")
        require_number("model.time", self.time, 1e-12, LARGEST_OPTION)
        require_number("model.input_offset", self.input_offset, -LARGEST_OPTION, LARGEST_OPTION)
        require_number("model.field", self.field, -LARGEST_OPTION, LARGEST_OPTION)
        require_number("model.coupling_scale", self.coupling_scale, -LARGEST_OPTION, LARGEST_OPTION)
        require_number("model.max_simulation_gb", self.max_simulation_gb)
        if self.input_scale is not None:
            require_number("model.input_scale", self.input_scale, 1e-300, LARGEST_OPTION)
        if self.circuit is not None and self.couplings is not None:
            raise UserError("model.circuit takes the place of the Hamiltonian, so set it or model.couplings, not both.")
        if self.coupling_arguments and not (isinstance(self.couplings, str) or callable(self.couplings)):
            raise UserError("model.coupling_arguments are for a function. Name one in model.couplings.")
        if self.washout is not None and not self.carry:
            raise UserError("model.washout is for a state that is carried along the series. Set model.carry=true.")
        if self.carry != isinstance(self, RecurrentFeatureModel):
            raise UserError("model.carry chooses the model's class, so it cannot be searched or changed afterwards.")

    def _require_memory_to_simulate(self, shape: Shape) -> None:
        n_inputs = self._n_inputs(shape)
        gigabytes = gigabytes_needed(n_inputs, self.memory_qubits, self.virtual_nodes)
        if gigabytes > self.max_simulation_gb:
            fix = "Lower model.memory_qubits or model.virtual_nodes"
            if self._channels_together(shape) > 1:
                fix += ", name fewer dataset.inputs, set model.per_channel=true"
            if n_inputs > self._channels_together(shape):
                fix += ", lower model.input_qubits"
            needed = f"{gigabytes:,.3g} GB" if gigabytes < 1e9 else "over 1e9 GB"
            raise Incompatible(
                f"Simulating {n_inputs} input and {self.memory_qubits} memory qubits needs {needed} of memory, above "
                f"model.max_simulation_gb={self.max_simulation_gb:g}. {fix}, or raise that limit."
            )

    def _channels_together(self, shape: Shape) -> int:
        """Count the channels that one copy of the reservoir reads."""
        per_channel = self.per_channel
        if per_channel is None:
            is_sized_by_user = any(given is not None for given in (self.input_qubits, self.couplings, self.circuit))
            per_channel = shape.n_channels > MOST_CHANNELS_TOGETHER and not is_sized_by_user
        return 1 if per_channel else shape.n_channels

    def _n_copies(self, shape: Shape) -> int:
        return shape.n_channels // self._channels_together(shape)

    def _n_inputs(self, shape: Shape) -> int:
        return self.input_qubits or self._channels_together(shape)

    def _couplings(self, shape: Shape) -> np.ndarray:
        """Return J, before `coupling_scale`."""
        n_inputs = self._n_inputs(shape)
        if self.couplings is None:
            return random_couplings(n_inputs + self.memory_qubits, self.seed)
        given = self._given_couplings()
        if not callable(given):
            return checked_couplings(given, n_inputs, self.memory_qubits, "model.couplings")
        source = f"What {getattr(given, '__name__', 'model.couplings')} returned"
        return checked_couplings(
            call_for_couplings(given, self.coupling_arguments), n_inputs, self.memory_qubits, source
        )

    def _given_couplings(self) -> Any:
        return import_object(self.couplings, "model.couplings", "a matrix, or a function that reads it from your file")

    def _user_step(self, shape: Shape, encoding: Encoding) -> Step:
        from .circuit_steps import user_step

        function = import_object(self.circuit, "model.circuit")
        sizes = self._n_inputs(shape), self.memory_qubits, self.virtual_nodes
        return user_step(function, self._channels_together(shape), self.seed, *sizes, encoding)

    def _step(self) -> Step:
        """Describe what the fitted reservoir does with a row."""
        encoding = Encoding(self.fitted_input_scale, self.input_offset)
        if self.circuit is not None:
            return self._user_step(self.shape, encoding)
        couplings = tuple(map(tuple, (self.coupling_scale * self.coupling_matrix).tolist()))
        sizes = self._n_inputs(self.shape), self.memory_qubits, self.virtual_nodes
        return Ising(*sizes, encoding, couplings, self.field, self.time)

    def _choose_input_scale(self, largest: float) -> None:
        """Keep the angles from wrapping round. Powers of two seldom change, so rolling origins share their features."""
        scale = self.input_scale
        if scale is None:
            scale = DEFAULT_INPUT_SCALE / 2 ** math.ceil(math.log2(max(1.0, largest - 1e-9)))
        self.fitted_input_scale = scale
        self.diagnostics = {"input_scale": scale}

    def _read(self, probabilities: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
        """Turn `[row, node, bit string]` into the features `[row, node, observable]`."""
        return (probabilities if self.device is None else self.device.sample(probabilities)) @ eigenvalues


@dataclass(kw_only=True, eq=False)
class QuantumReservoir(_Reservoir, FeatureModel):
    """A quantum reservoir whose memory starts each window in |0...0>. `CarriedQuantumReservoir` serves `carry`."""

    def fit(self, train: Windows, validation: Windows | None = None) -> None:
        """Choose the scale of the inputs, and fit the readout."""
        self._choose_input_scale(max(train.inputs.max(), -train.inputs.min()))
        super().fit(train, validation)

    def features(self, inputs: np.ndarray) -> np.ndarray:
        """Return `[window, copy, node, observable]`, read during each window's last row."""
        step = self._step()
        eigenvalues = z_eigenvalues(step.n_inputs + step.n_memory, self.correlations)
        by_copy = []
        for windows in np.split(inputs, self._n_copies(self.shape), axis=2):
            by_copy.append(
                np.concatenate([self._read(each, eigenvalues) for each in window_probabilities(step, windows)])
            )
        return np.stack(by_copy, axis=1)


@dataclass(kw_only=True, eq=False)
class CarriedQuantumReservoir(_Reservoir, RecurrentFeatureModel):
    """A quantum reservoir whose memory starts each series in |0...0>, and is never reset."""

    carry: bool = True

    def fit_histories(self, shape: Shape, histories: Histories, report: Callable[[float], None] | None = None) -> None:
        """Choose the scale of the inputs, and fit the readout."""
        # The rows are not scaled yet. Few standardised values are larger than 4.
        largest = {"minmax": 1.0, "standard": 4.0}.get(self.scaler)
        self._choose_input_scale(largest or max(np.abs(rows).max() for rows, _ in histories.by_series()))
        super().fit_histories(shape, histories, report)

    def advance(self, rows: np.ndarray, state: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Return `[row, copy, node, observable]`, and the density matrix of each copy's memory after the last row."""
        step = self._step()
        eigenvalues = z_eigenvalues(step.n_inputs + step.n_memory, self.correlations)
        by_copy, densities = [], []
        for index, own_rows in enumerate(np.split(rows, self._n_copies(self.shape), axis=1)):
            found = []
            for probabilities, density in series_probabilities(step, own_rows, None if state is None else state[index]):
                found.append(self._read(probabilities, eigenvalues))
                last_density = density
            by_copy.append(np.concatenate(found))
            densities.append(last_density)
        return np.stack(by_copy, axis=1), np.stack(densities)
