"""Choosing how each direct call of a QNode runs: by an earlier trace, through its Python, or on PennyLane."""

import inspect
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
import torch

from qbench._compiler.nan_flag import seeking_nan
from qbench._compiler.torch_internals import has_saved_tensor_hooks
from qbench._compiler.tracing.call_guards import CallGuards
from qbench._compiler.tracing.graph import Untraceable
from qbench._compiler.tracing.guards import Guards
from qbench._compiler.tracing.tracer import Tracer, active_tracer
from qbench.quantum._direct.recording import Recording
from qbench.quantum._direct.results import ResultForm
from qbench.quantum._direct.traced import RefusedAmplitudes, TracedCall, varying_indices
from qbench.quantum._hand_back import HANDED_BACK, is_transformed
from qbench.quantum._interception import IN_PENNYLANE
from qbench.quantum._pennylane_internals import call_on_pennylane
from qbench.quantum._queued import Queued
from qbench.quantum.backends import Backend, FastBackend
from qbench.quantum.fast.measuring import Unsupported
from qbench.quantum.qnodes import why_kept
from qbench.system.seeding import generator_states

IN_PYTHON = "runs its Python on every call, which is slower, because it {}"
# A trace has a node for each number, and a batch that has more spends little of its time in Python.
MOST_TRACED_NUMBERS = 20_000
# Shared numbers times samples, since each sample has a gradient for every one, as under a norm of the batch.
MOST_SHARED_NUMBERS = 500_000
MOST_VARIANTS = 128
# A trace costs as much as a hundred calls. Each adds to a debt, and no more are made while that is over its limit.
MOST_DEBT = 64
DEBT_FOR_NEW_NUMBERS = 4  # any other trace adds 1, since a wire or a shape is likelier to come again than a float
REPAID_BY_A_HIT = 1 / 32
REPAID_BY_A_MISS = 1 / 512


class _Call(NamedTuple):
    node: Any
    args: tuple[Any, ...]
    kwargs: dict[str, Any]

    def on_pennylane(self) -> Any:
        """Return what the QNode itself gives."""
        with IN_PENNYLANE:
            return call_on_pennylane(self.node, *self.args, **self.kwargs)


class _Variant(NamedTuple):
    """Says how the calls that `guards` match are run: by a trace, or else on the simulator if `is_simulated`."""

    guards: CallGuards
    trace: TracedCall | None = None
    is_simulated: bool = True


@dataclass
class _History:
    """Holds what the calls of one function have shown, under one set of the QNode's and torch's settings."""

    variants: tuple[_Variant, ...] = ()  # the latest first. It is replaced whole, since other threads may be reading it
    forms: dict[Hashable, ResultForm] = field(default_factory=dict)
    debt: float = 0.0
    has_had_effects: bool = False  # whether a call has changed anything that the function can reach
    last_change: str = ""  # the name of what the latest trace could not be used for


class DirectCalls:
    """Runs the QNode calls that are diverted to it. `functions` holds what is known of each function, by its code."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.functions: dict[Any, QuantumFunction] = {}

    def __call__(self, node: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        code = _code_of(node.func)
        function = self.functions.get(code) or self.functions.setdefault(code, QuantumFunction(code, self.backend))
        return function.run(_Call(node, args, kwargs))


class QuantumFunction:
    """Runs the calls of all QNodes whose function has one `code`, since QNodes and closures may be made anew each time.

    `was_simulated` and `is_random` say whether any call so far ran on the fast simulator, or was random.
    """

    def __init__(self, code: Any, backend: Backend) -> None:
        self.backend = backend
        if inspect.iscode(code):
            self.name = f"The QNode {code.co_name} ({Path(code.co_filename).name}, line {code.co_firstlineno})"
        else:
            self.name = f"The QNode ({code.__name__})"
        self.was_simulated = False
        self.is_random = False
        self._histories: dict[Hashable, _History] = {}

    def run(self, call: _Call) -> Any:
        """Return what PennyLane gives for a call."""
        tracer = active_tracer.get()
        if self._has_to_stay(call):
            if tracer:
                tracer.refuse("has a circuit that runs on PennyLane")
            return call.on_pennylane()
        settings = _settings(call.node)
        history = self._histories.get(settings) or self._histories.setdefault(settings, _History())
        if tracer:
            return self._copy_into(tracer, call, history)
        variant, variables = _find(call, history)
        if variant is None:
            return self._run_new(call, history)
        if not variant.is_simulated:
            return call.on_pennylane()
        if variant.trace is None or seeking_nan.get():  # the search for a NaN has to see the Python run
            return self._run_python(call, history)
        try:
            return variant.trace(call.node, variables, self._on_hand_back)
        except RefusedAmplitudes:
            return call.on_pennylane()

    def _has_to_stay(self, call: _Call) -> bool:
        """Tell whether a call has to go to PennyLane whatever its gates are, and if so say why."""
        node = call.node
        if not isinstance(self.backend, FastBackend):
            reason: str | None = "it is not in a qml.qnn.TorchLayer, and only backend=fast runs other QNodes"
        elif call.kwargs.get("shots") is not None:
            reason = "its call asks for a finite number of shots"
        elif is_transformed():
            self._on_hand_back()
            return True
        elif has_saved_tensor_hooks():  # the backward pass may make the call again, outside the accelerated module
            reason = "it is called under torch.utils.checkpoint, or other hooks on saved tensors"
        else:
            reason = why_kept(node, needs_gradient=False)
        if reason:
            self.is_random = self.is_random or bool(node.shots or call.kwargs.get("shots"))
            self.backend.leave(self.name, reason)
        return reason is not None

    def _on_hand_back(self) -> None:
        self.backend.notify(self.name, HANDED_BACK)

    def _run_python(self, call: _Call, history: _History) -> Any:
        """Call the function, and simulate its gates."""
        queued = Queued(partial(call.node.func, *call.args, **call.kwargs))
        try:
            recording = self._record(call, queued, history)
        except Unsupported as unsupported:
            return self._fall_back(call, queued, unsupported)
        return recording.results(self._on_hand_back)

    def _run_new(self, call: _Call, history: _History) -> Any:
        """Run a call that no earlier one matches, and work out how to run the next of its kind."""
        if history.debt > MOST_DEBT:
            history.debt -= REPAID_BY_A_MISS
            if history.variants[0].trace:  # otherwise the user knows of a better reason
                reason = f"reads `{history.last_change}`, which keeps changing"
                self.backend.notify(self.name, IN_PYTHON.format(reason))
            return self._run_python(call, history)

        # The first call is a real one. It shows whether the function has effects, which a trace would repeat.
        function = call.node.func
        with IN_PENNYLANE:
            try:
                guards = CallGuards(function, call.args, call.kwargs, _parts_of)
                before = Guards(function, call.args, call.kwargs)
            except Exception as error:  # any object may be reached, and some fail when they are looked into
                self.backend.notify(self.name, IN_PYTHON.format(f"reads state that cannot be watched ({error!r})"))
                return self._run_python(call, history)
            generators = generator_states()
            queued = Queued(partial(function, *call.args, **call.kwargs))
            is_random = generators != generator_states() or before.drew_random_numbers()
            changed = before.changed()
        self.is_random = self.is_random or is_random
        try:
            recording = self._record(call, queued, history)
        except Unsupported as unsupported:
            results = self._fall_back(call, queued, unsupported)
            _remember(history, _Variant(guards, is_simulated=False))
            return results

        if changed and not (is_random or history.has_had_effects):  # it may only have filled a cache
            history.has_had_effects = True
            return recording.results(self._on_hand_back)
        trace = None
        try:
            if is_random or changed:
                raise Untraceable("draws random numbers" if is_random else f"changes `{changed}` as it runs")
            trace = _trace(call, recording, guards)
        except Untraceable as reason:
            self.backend.notify(self.name, IN_PYTHON.format(reason))
        _remember(history, _Variant(guards, trace))
        if trace is None:
            return recording.results(self._on_hand_back)
        return trace(call.node, guards.variables, self._on_hand_back)  # to the last bit what a later call would give

    def _record(self, call: _Call, queued: Queued, history: _History) -> Recording:
        try:
            recording = Recording(call.node, queued, history.forms, self.backend.max_qubits)
        except Unsupported:
            raise
        except Exception as error:  # if the fault is the circuit's own, PennyLane raises it again
            raise Unsupported(f"something in this circuit ({type(error).__name__}: {error})") from error
        self.was_simulated = True
        return recording

    def _fall_back(self, call: _Call, queued: Queued, unsupported: Unsupported) -> Any:
        results = queued.run(call.node)  # first, since a call that fails is not slow
        self.backend.leave(self.name, f"the fast back end does not support {unsupported}")
        return results

    def _copy_into(self, tracer: Tracer, call: _Call, history: _History) -> Any:
        """Add a call to the trace of a network, after tracing it by itself if it is new."""
        token = active_tracer.set(None)
        try:
            with tracer.paused():
                variant, variables = _find(call, history)
                if variant is None:
                    self._run_new(call, history)
                    variant, variables = _find(call, history)
        finally:
            active_tracer.reset(token)
        if variant is None or variant.trace is None:
            tracer.refuse("has a circuit that cannot be traced")
        return variant.trace.copy_into(tracer, variables)


def _find(call: _Call, history: _History) -> tuple[_Variant | None, list[Any]]:
    """Return the variant that matches a call, if any does, and the call's variables."""
    variants = history.variants
    for variant in variants:
        found = variant.guards.match(call.node.func, call.args, call.kwargs)
        if not isinstance(found, str):
            history.debt = max(0.0, history.debt - REPAID_BY_A_HIT)
            return variant, found
        if variant is variants[0]:
            history.last_change = found
    return None, []


def _remember(history: _History, variant: _Variant) -> None:
    has_new_numbers = history.variants and history.variants[0].guards.holds_numbers(history.last_change)
    history.debt += DEBT_FOR_NEW_NUMBERS if has_new_numbers else 1
    history.variants = (variant, *history.variants[: MOST_VARIANTS - 1])


def _trace(call: _Call, recording: Recording, guards: CallGuards) -> TracedCall | None:
    """Trace a call with as many of its variables as can be left open, or return None if it gains nothing by that."""
    if guards.unwatched:
        raise Untraceable(f"reads {guards.unwatched}, whose changes cannot be seen")
    reason = Untraceable(f"reads more than {MOST_TRACED_NUMBERS} numbers")
    for all_vary in (True, False):
        sizes = [np.prod(np.shape(guards.variables[index])) for index in varying_indices(guards, all_vary)]
        if sum(sizes) > MOST_TRACED_NUMBERS:
            if recording.n_samples > 1:
                return None
            continue
        try:
            trace = TracedCall(recording, call.args, call.kwargs, guards, all_vary)
            if trace.n_shared * recording.n_samples > MOST_SHARED_NUMBERS:
                return None
            with torch.no_grad():
                if not recording.agrees_with(trace(call.node, guards.variables, lambda: None)):
                    raise Untraceable("gives other results when it is traced")
        except Untraceable as error:
            reason = error
        except (Unsupported, RefusedAmplitudes, RecursionError) as error:
            reason = Untraceable(f"cannot be traced ({type(error).__name__}: {error})")
        else:
            for index in trace.fixed:
                guards.fix(index)
            return trace
    raise reason


def _code_of(function: Any) -> Any:
    """Return the code of the function behind any decorators and partials, or else the class of the callable."""
    while hasattr(function, "__wrapped__") or isinstance(function, partial):
        function = function.func if isinstance(function, partial) else function.__wrapped__
    return getattr(function, "__code__", None) or type(function)


def _settings(node: Any) -> Hashable:
    """Sum up all that a call's results depend on, apart from its function and its arguments."""
    device = node.device
    of_device = type(device), device.wires, getattr(device, "c_dtype", None)
    options = node.execute_kwargs
    of_node = node.interface, node.diff_method, options["mcm_method"], options["postselect_mode"], options["device_vjp"]
    transforms = tuple(bound.tape_transform for bound in node.compile_pipeline)
    autocast = torch.is_autocast_enabled("cpu") and torch.get_autocast_dtype("cpu")
    return of_device, of_node, transforms, torch.is_grad_enabled(), torch.get_default_dtype(), autocast


def _parts_of(value: Any) -> Any:
    """Return all that a quantum function can learn from one of PennyLane's objects, or None for any other value."""
    if isinstance(value, qml.wires.Wires):
        return value.labels
    if isinstance(value, qml.operation.Operator | qml.measurements.MeasurementProcess):
        return qml.pytrees.flatten(value)
    if isinstance(value, qml.pytrees.PyTreeStructure):
        return value.type_, value.metadata, value.children
    if isinstance(value, qml.devices.Device):
        return value.name, value.wires
    if isinstance(value, qml.QNode):
        return value.func, value.device
    return None
