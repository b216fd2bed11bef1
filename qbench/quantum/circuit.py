"""`Circuit`: a PennyLane function, with all that a back end needs to know about it."""

import copy
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench._compiler.nan_flag import OUT_OF_RANGE
from qbench._compiler.tracing.graph_breaks import KeepGradients, from_scalars
from qbench._compiler.tracing.guards import Guards
from qbench._compiler.tracing.tracer import active_tracer
from qbench.errors import RunFailed, UserError
from qbench.quantum._batch_check import BatchProof
from qbench.quantum._interception import IN_PENNYLANE as IN_PENNYLANE  # released under this path
from qbench.quantum._pennylane_internals import set_gate_parameters
from qbench.quantum._queued import Queued
from qbench.system.seeding import generator_states, seeded


class Trial(NamedTuple):
    """Holds what one call of a circuit's function, on example arguments, showed."""

    needs_row: bool  # whether it takes a window only as `[1, n_inputs]`
    script: Any
    returned: Any  # the measurements, nested as the function returns them
    is_random: bool


@dataclass(frozen=True)
class Circuit:
    """Describes a PennyLane function of `inputs` and `weights`. It means what PennyLane gives for one window alone.

    `inputs` has shape `[n_inputs]`, or `[1, n_inputs]` if the function needs that. With `normalise`, it has length 1.
    `wires` are labels, by default 0 to `n_qubits - 1`. `node` is a QNode whose device, shots or transforms matter.
    `source` is the QNode that the function came from, if any.
    """

    function: Callable[[Any, Any], Any]
    n_qubits: int
    n_inputs: int
    weight_shape: tuple[int, ...] = (0,)
    normalise: bool = False
    wires: tuple[Hashable, ...] | None = None
    takes_more_wires: bool = False  # if `wires` are only those that one call was seen to use
    node: Any = None
    name: str = "The circuit"
    dtype: torch.dtype = torch.float64  # the precision that it is traced in
    example: Tensor | None = field(default=None, compare=False)  # a window that it is known to take
    untraceable: str | None = None  # why no trace of it will hold, where its owner knows that
    source: Any = field(default=None, compare=False)
    _warned: set[str] = field(default_factory=set, init=False, compare=False, repr=False)

    def example_arguments(self) -> tuple[Tensor, Tensor]:
        """Make a window and weights with no zeros or equal values, which would need fewer gates than most."""
        random = np.random.default_rng(0)
        inputs = torch.tensor(random.uniform(0.1, 0.9, self.n_inputs)) if self.example is None else self.example
        weights = torch.tensor(random.uniform(0.1, 0.9, self.weight_shape), dtype=self.dtype)
        if self.normalise:
            inputs = unit_rows(inputs)
        return inputs.to(self.dtype, copy=True), weights

    @cached_property
    def trial(self) -> Trial:
        """Call the function once, with a window as a vector or else as a row, and keep what that shows."""
        try:
            return self._try(needs_row=False)
        except UserError:
            raise
        except Exception as error:
            try:
                return self._try(needs_row=True)
            except Exception as other:
                # An index that wants a second axis says nothing of what else is wrong.
                wants_second_axis = isinstance(error, IndexError) and "out of bounds" not in str(error)
                raise other if wants_second_axis else error from None

    @cached_property
    def proof(self) -> BatchProof:
        """Return the check of whether `record` may be given a batch."""
        self.trial  # noqa: B018  (it must not first be made during a trace)
        return BatchProof(self.record, self.function, *self.example_arguments())

    @property
    def is_random(self) -> bool:
        """Tell whether the function draws random numbers, or its QNode samples shots."""
        return self.trial.is_random or bool(self.node and self.node.shots)

    def call(self, inputs: Any, weights: Any) -> Any:
        """Queue the gates for a window or a batch, and return the measurements as the function does."""
        return self._call(inputs[None] if inputs.ndim == 1 and self.trial.needs_row else inputs, weights)

    def record(self, inputs: Any, weights: Any) -> Any:
        """Return the gates and measurements as a PennyLane `QuantumScript`, on wires 0 to `n_qubits - 1`."""
        return self.numbered(Queued(lambda: self.call(inputs, weights)))

    def numbered(self, queued: Queued) -> Any:
        """Return what one call queued as a PennyLane `QuantumScript`, on wires 0 to `n_qubits - 1`."""
        script = _script(queued)
        labels = self.wires or range(self.n_qubits)
        unknown = [wire for wire in script.wires if wire not in labels]
        if unknown and not self.takes_more_wires:
            known = f"{list(labels)}" if self.wires else f"0 to {self.n_qubits - 1}"
            raise UserError(f"The circuit uses wire {unknown[0]!r}, but has wires {known}.")
        return on_numbered_wires(script, [*labels, *unknown], self.n_qubits)

    def _try(self, needs_row: bool) -> Trial:
        inputs, weights = self.example_arguments()
        with IN_PENNYLANE, seeded(0), torch.no_grad():
            before = Guards(self.function)
            generators = generator_states()
            queued = Queued(lambda: self._call(inputs[None] if needs_row else inputs, weights))
            is_random = generators != generator_states() or before.drew_random_numbers()
        script = _script(queued)
        script.batch_size  # noqa: B018  (PennyLane checks the shapes of the gates' parameters when first asked)
        return Trial(needs_row, script, queued.returned, is_random)

    def _call(self, inputs: Any, weights: Any) -> Any:
        inputs = inputs.clone() if isinstance(inputs, Tensor) else inputs.copy()  # the function may write to it
        try:
            with KeepGradients(None if active_tracer.get() else self._warned):
                returned = self.function(inputs, weights)
        except ValueError as error:
            if str(error).startswith(("math domain error", "expected a number in range")):
                raise RunFailed(
                    f"{self.name} gave a `math` function a value outside its domain. {OUT_OF_RANGE}"
                ) from error
            raise
        join_listed_tensors()
        return returned

    def check_arguments(self, inputs: Tensor, weights: Tensor) -> None:
        """Refuse a batch or weights of the wrong shape, which a kernel would read out of bounds."""
        if inputs.shape[1:] != (self.n_inputs,) or weights.shape != self.weight_shape:
            raise UserError(
                f"The circuit takes inputs [sample, {self.n_inputs}] and weights {list(self.weight_shape)}, "
                f"not {list(inputs.shape)} and {list(weights.shape)}."
            )


def on_numbered_wires(script: Any, labels: Sequence[Hashable], n_qubits: int) -> Any:
    """Copy a script with each wire numbered by its place in `labels`. `qml.probs()` gets the first `n_qubits`."""
    with IN_PENNYLANE, qml.QueuingManager.stop_recording():
        places = {label: wire for wire, label in enumerate(labels)}
        if any(label != wire for label, wire in places.items()):
            (script,), _ = qml.map_wires(script, places)
        all_probabilities = qml.probs(wires=range(n_qubits))
    measurements = [copy.copy(all_probabilities if is_bare_probs(part) else part) for part in script.measurements]
    return qml.tape.QuantumScript(script.operations, measurements)


def join_listed_tensors() -> None:
    """Give each queued gate one tensor in place of any array of tensors, which PennyLane makes of a list of angles."""
    queue = qml.QueuingManager.active_context()
    for gate in queue.queue if queue else ():
        if any(map(_holds_tensors, getattr(gate, "data", ()))):
            parameters = [from_scalars(part) if _holds_tensors(part) else part for part in gate.data]
            set_gate_parameters(gate, tuple(parameters))


def unit_rows(rows: Tensor) -> Tensor:
    """Scale each row to length 1. An all-zero row becomes |0...0>, with no gradient."""
    norms = torch.linalg.vector_norm(rows, dim=-1, keepdim=True)
    ground = torch.zeros_like(rows)
    ground[..., 0] = 1
    return torch.where(norms == 0, ground, rows / torch.where(norms == 0, 1, norms))


def measurements_in(returned: Any) -> Iterator[Any]:
    """Yield in order the entries of what a circuit returned, however they are nested."""
    if isinstance(returned, list | tuple | dict) or _holds_tensors(returned):
        for part in returned.values() if isinstance(returned, dict) else returned:
            yield from measurements_in(part)
    else:
        yield returned


def n_values(measurement: Any, n_qubits: int) -> int | None:
    """Count the numbers that an expectation, a variance or probabilities give for a window; None for any other."""
    if isinstance(measurement, qml.measurements.ProbabilityMP):
        return 2 ** (len(measurement.wires) or n_qubits)
    return 1 if isinstance(measurement, qml.measurements.ExpectationMP | qml.measurements.VarianceMP) else None


def is_bare_probs(measurement: Any) -> bool:
    """Tell whether a measurement is `qml.probs()` with no arguments, which means every wire of the device."""
    return type(measurement) is qml.measurements.ProbabilityMP and not measurement.wires and measurement.mv is None


def _holds_tensors(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _script(queued: Queued) -> Any:
    """Join the queued gates with the measurements that were returned, in the order in which they were returned."""
    measurements = list(measurements_in(queued.returned))
    if not measurements or not all(isinstance(m, qml.measurements.MeasurementProcess) for m in measurements):
        raise UserError("A circuit must return measurements, such as qml.expval(...), and do no arithmetic on them.")
    return qml.tape.QuantumScript(queued.script.operations, measurements)
