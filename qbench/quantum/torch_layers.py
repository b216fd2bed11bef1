"""Moving the circuits of a module onto a back end, and leaving everything else about it as it is."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeVar

import pennylane as qml
import torch
from torch import Tensor, nn

from qbench._compiler.tracing.guards import Guards, Unguarded
from qbench._compiler.tracing.tracer import active_tracer, with_gradients
from qbench.errors import UserError
from qbench.quantum._batch_check import N_WINDOWS
from qbench.quantum._hand_back import HANDED_BACK, is_transformed, saving_nothing
from qbench.quantum._layer_calls import call_for_batch, one_by_one, reads_tensor_of_batch
from qbench.quantum._layer_hand_back import LayerHandBack
from qbench.quantum._pennylane_internals import (
    evaluate_on_pennylane,
    evaluator_of,
    has_standard_evaluation,
    set_evaluator,
    with_function,
)
from qbench.quantum._scopes import AcceleratedQNode, Scope, enter_scope, rebuild_module, scope_of
from qbench.quantum.backends import Backend, FastBackend, Runner
from qbench.quantum.circuit import IN_PENNYLANE, Circuit, measurements_in, n_values
from qbench.quantum.fast.compiler import CompiledCircuit, WindowByWindow
from qbench.quantum.on_pennylane import as_columns
from qbench.quantum.qnodes import describe, seed_shots, untracked, why_kept
from qbench.system.seeding import seeded

Module = TypeVar("Module", bound=Callable[..., Any])  # a torch module or a QNode
MOST_MISSES = 3  # calls in a row that each need a new trace, before tracing is given up
READS_EACH_SAMPLE = "now gives other results than PennyLane, because each sample of a batch gets what it gets alone"
MIXES_SAMPLES = (
    "On PennyLane this circuit mixes the samples. The usual causes are inputs[i] in place of inputs[..., i], and a "
    "norm or a mean over all axes"
)

# Users' pickles name these, so they are found through this module, which will not move.
AcceleratedQNode.__module__ = Scope.__module__ = rebuild_module.__module__ = __name__


def accelerate(module: Module) -> Module:
    """Run on the fast back end every QNode that runs inside a torch module, or one QNode.

    Parameters, `state_dict`, outputs and gradients stay as they are. A circuit that stays slow is named in a warning,
    with the reason: now if that can be told without its inputs, and otherwise when it is called. `explain` lists them.

    Args:
        module: A `torch.nn.Module`, such as a `TorchLayer`, or a QNode.

    Returns:
        The module itself, changed in place, or a fast copy of the QNode.

    Example:
        @qbench.accelerate
        @qml.qnode(qml.device("default.qubit"))
        def rotation(angle):
            qml.RY(angle, wires=0)
            return qml.expval(qml.Z(0))
    """
    if isinstance(module, qml.QNode):
        return AcceleratedQNode.of(module, Scope(FastBackend()))
    if not isinstance(module, nn.Module):
        advice = " As a decorator, it goes above @qml.qnode." if inspect.isfunction(module) else ""
        raise UserError(f"accelerate takes a torch.nn.Module or a QNode, not {type(module).__name__}.{advice}")
    for evaluator in follow_backend(module, FastBackend(), managed=False):
        evaluator.foresee()
    return module


def follow_backend(module: nn.Module, backend: Backend, managed: bool = True) -> list["LayerEvaluator"]:
    """Make the circuits in `module` run on `backend`, and return the evaluators that its TorchLayers were given.

    Any other QNode is found when the module calls it. In a `managed` run, a layer is held to the limit on qubits, and
    its shots are drawn from the run's seed.
    """
    evaluators = []
    shared: dict[Any, Any] = {}
    for name, part in _parts(module):
        if isinstance(part, qml.qnn.TorchLayer) and has_standard_evaluation(part):
            function_name = getattr(part.qnode.func, "__name__", "a partial")
            label = f"The layer {name} ({function_name})" if name else f"The layer ({function_name})"
            evaluator = LayerEvaluator(part, label, backend, managed, shared)
            set_evaluator(part, evaluator)
            evaluators.append(evaluator)
    enter_scope(module, Scope(backend))
    return evaluators


def quantum_parts(module: nn.Module) -> list[Any]:
    """List the TorchLayers and the bare QNodes that a module holds or names."""
    return [part for _, part in _parts(module)]


def named_quantum_parts(module: nn.Module) -> list[tuple[str, Any]]:
    """List the same as `quantum_parts`, each after its name."""
    return list(_parts(module))


def has_random_circuit(module: nn.Module, example: Tensor) -> bool:
    """Tell whether a circuit in `module` samples shots or draws random numbers.

    If a layer has not been traced yet, the module is put in evaluation mode and called on `example`.
    """
    parts = quantum_parts(module)
    evaluators = [found for found in map(evaluator_of, parts) if isinstance(found, LayerEvaluator)]
    if not all(evaluator.shared for evaluator in evaluators):
        with seeded(0), torch.no_grad():
            module.eval()(example)
    if any(part.shots for part in parts):
        return True
    scope = scope_of(module)
    if scope and any(function.is_random for function in scope.calls.functions.values()):
        return True
    for evaluator in evaluators:
        if any(traces[0].circuit.is_random for traces in evaluator.shared.values() if traces):
            return True
    return False


def _parts(module: nn.Module) -> Iterator[tuple[str, Any]]:
    """Yield each TorchLayer and bare QNode once, with its name as a submodule or an attribute if it has one."""
    held = {id(part): (name, part) for name, part in module.named_modules()}
    for prefix, owner in module.named_modules():
        if not isinstance(owner, qml.qnn.TorchLayer):
            for key, part in vars(owner).items():
                held[id(part)] = f"{prefix}.{key}".lstrip("."), part
    # A layer's own QNode is often kept as an attribute or a global too.
    in_layers = {id(part.qnode) for part in module.modules() if isinstance(part, qml.qnn.TorchLayer)}
    for name, part in (Guards(module).found | held).values():
        if isinstance(part, qml.qnn.TorchLayer | qml.QNode) and id(part) not in in_layers:
            yield name, part


class _Bound(NamedTuple):
    """Holds a layer's circuit as it was bound to a back end, and the guards under which that holds.

    With no `run`, the layer's results are of a kind that only its own QNode gives.
    """

    circuit: Circuit
    run: Runner | None
    guards: Guards
    compared_sizes: set[int]  # of the batches whose results have been compared with PennyLane's

    @property
    def is_untraced(self) -> bool:
        """Tell whether the circuit's Python runs on every call, so that nothing can go stale."""
        return isinstance(self.run, WindowByWindow) or bool(self.circuit.untraceable or self.circuit.is_random)


class LayerEvaluator(Unguarded):
    """Stands in for the method of a TorchLayer that calls its QNode on `[feature]` or `[sample, feature]`.

    Layers of one QNode have their traces in common, through `shared`. Users' pickles hold this class and its back end,
    so the paths and the attributes of both must stay as they are.
    """

    was_simulated = False  # whether any call has run on the fast simulator
    scope: Scope | None = None  # if the layer runs as direct calls, since a trace of one window would not hold
    _takes_only_batches = False
    _n_changed_tensors = 0

    def __init__(self, layer: Any, name: str, backend: Backend, managed: bool, shared: dict[Any, Any]) -> None:
        self.layer = layer
        self.name = name
        self.backend = backend
        self.managed = managed
        self.shared = shared
        self._misses = 0

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "shared": {}}  # a copy's circuit may read the copy's attributes

    def __call__(self, inputs: Tensor) -> Any:
        if self._has_to_stay(inputs):
            return self._as_written(inputs)
        if self.scope:
            return self._as_direct_calls(self.scope, inputs)
        rows = inputs if inputs.ndim == 2 else inputs[None]
        try:
            bound = self._bound(rows)
        except Exception as error:
            if self.managed or active_tracer.get():
                raise
            results = self._as_written(inputs)  # a fault of the circuit's own is raised here
            self._takes_only_batches = True
            self.backend.leave(self.name, f"it fails on one sample alone ({type(error).__name__}: {error})")
            return results
        circuit, run = bound.circuit, bound.run
        if self.scope:
            return self._as_direct_calls(self.scope, inputs)
        if run is None and inputs.ndim == 1:
            return self._as_written(inputs)
        if run is None:
            return one_by_one(self._as_written, inputs, circuit.trial.needs_row)
        if self.managed and circuit.node:
            seed_shots(circuit.node)
        weights = [weight.to(inputs) for weight in self.layer.qnode_weights.values()]
        if len(weights) == 1:
            (flat,) = weights
        else:  # the empty tensor is for a layer with no weights
            flat = torch.cat([inputs.new_zeros(0), *map(torch.flatten, weights)])
        columns = run(rows, flat)
        if isinstance(run, LayerHandBack | WindowByWindow):
            self.was_simulated = True
        if isinstance(run, LayerHandBack) and not self.managed and len(rows) not in bound.compared_sizes:
            bound.compared_sizes.add(len(rows))
            self._compare_with_batch(run, rows, flat)
        return _as_torch_layer_does(columns, circuit, batched=inputs.ndim == 2)

    def _has_to_stay(self, inputs: Tensor) -> bool:
        """Tell whether a call has to go to the layer's own QNode whatever its gates are, and if so say why."""
        if inputs.ndim == 0 or inputs.numel() == 0 or inputs.dtype not in (torch.float32, torch.float64):
            self.backend.leave(self.name, "its inputs are not a vector of float32 or float64")
        elif not (inputs.is_cpu or self.backend.runs_on_gpu):
            self.backend.leave(self.name, f"its inputs are on {inputs.device}")
        elif is_transformed() and isinstance(self.backend, FastBackend):
            self._on_hand_back()
        else:
            return self._takes_only_batches
        return True

    def _on_hand_back(self) -> None:
        self.backend.notify(self.name, HANDED_BACK)

    def _on_mixing(self) -> None:
        self.backend.notify(self.name, f"{READS_EACH_SAMPLE}. {MIXES_SAMPLES}")

    def _compare_with_batch(self, run: LayerHandBack, rows: Tensor, weights: Tensor) -> None:
        """Warn if PennyLane, given a batch of this size at once, gives other results and no error."""
        circuit = run.circuit
        with IN_PENNYLANE, saving_nothing(), seeded(0), suppress(Exception):
            if len(rows) == 1 or circuit.proof.fault(N_WINDOWS) is None:
                return
            on_batch = with_function(untracked(circuit.source), circuit.function)
            for batch in (rows.detach(), torch.rand_like(rows)):  # a first batch may be all zeros
                theirs = as_columns(on_batch(batch.clone(), weights), batch).to(batch)
                if not torch.allclose(theirs, run(batch, weights), rtol=0, atol=1e-4, equal_nan=True):
                    self._on_mixing()

    def foresee(self) -> None:
        """Give notice of a fall-back before any input is seen, by trying the usual numbers of inputs."""
        if reason := why_kept(self.layer.qnode):
            self.backend.leave(self.name, reason)
            return
        n_wires = len(self.layer.qnode.device.wires or ())
        sizes = (n_wires, 2**n_wires) if 0 < n_wires <= 12 else range(1, 13)
        for size in sizes:
            with suppress(Exception):  # a wrong guess can fail in any way
                self._bound(torch.nn.functional.normalize(torch.linspace(0.1, 0.9, size)[None]))
                return

    def _bound(self, rows: Tensor) -> _Bound:
        """Return the bound circuit for such rows, from an earlier trace whose guards hold or else from a new one."""
        shapes = {name: weight.shape for name, weight in self.layer.qnode_weights.items()}
        node = self.layer.qnode  # which can be edited in place
        autocast = torch.is_autocast_enabled("cpu")
        key = node, id(node.func), node.device, node.shots, rows.shape[1], rows.dtype, autocast, *shapes.items()
        known = self.shared.setdefault(key, [])
        tracer = active_tracer.get()
        changed = None
        with tracer.paused() if tracer else nullcontext():
            for bound in known:
                changed = None if bound.is_untraced else bound.guards.changed()
                if not changed:
                    self._misses = 0
                    return bound
        if tracer:
            tracer.refuse("has a circuit that was not yet traced")
        untraceable = None
        if changed:
            self._misses += 1
            reached = known[-1].guards.found.values()
            self._n_changed_tensors += any(name == changed and isinstance(part, Tensor) for name, part in reached)
            if self._misses >= MOST_MISSES:
                untraceable = f"reads `{changed}`, which keeps changing"
        # The one before is kept too, since a circuit may differ between training and evaluation.
        bound = self._trace(rows, shapes, untraceable)
        if not self.scope:
            known[:] = [bound, *known[:1]]
        return bound

    def _trace(self, rows: Tensor, shapes: dict[str, Any], untraceable: str | None) -> _Bound:
        with IN_PENNYLANE, with_gradients(), saving_nothing():
            example = rows[0].detach().cpu().clone()
            circuit = describe(
                self.layer.qnode,
                len(example),
                shapes,
                input_name=self.layer.input_arg,
                name=self.name,
                dtype=example.dtype,
                example=example,
                untraceable=untraceable,
            )
            guards = Guards(circuit.function)
            has_new_tensors = self._n_changed_tensors >= MOST_MISSES or reads_tensor_of_batch(
                circuit, guards, len(rows)
            )
            if has_new_tensors and isinstance(self.backend, FastBackend) and not (circuit.node or circuit.is_random):
                self.scope = Scope(self.backend)
                return _Bound(circuit, None, guards, set())
            run = self._bind(circuit)
            if isinstance(run, CompiledCircuit):
                for tensor in run.constants:
                    guards.add(f"a tensor of shape {list(tensor.shape)}", tensor)
                run = LayerHandBack(run, guards, self._on_hand_back)
        return _Bound(circuit, run, guards, set())

    def _bind(self, circuit: Circuit) -> Runner | None:
        script = circuit.trial.script
        if self.managed:
            self.backend.check(len(script.wires) or 1, self.name)
        plain = all(n_values(measurement, circuit.n_qubits) for measurement in script.measurements)
        if not plain or (script.batch_size or 1) > 1 or self.layer.qnode.shots.has_partitioned_shots:
            self.backend.leave(self.name, "it gives other results than expectations, variances and probabilities")
            return None
        return self.backend.bind(circuit)

    def _as_written(self, inputs: Tensor) -> Any:
        """Call the layer's own QNode."""
        if tracer := active_tracer.get():
            tracer.refuse("has a circuit that runs on PennyLane")
        if self.managed:
            seed_shots(self.layer.qnode)
        with IN_PENNYLANE:
            return evaluate_on_pennylane(self.layer, inputs)

    def _as_direct_calls(self, scope: Scope, inputs: Tensor) -> Any:
        return call_for_batch(partial(scope.run, evaluate_on_pennylane, self.layer), inputs, self._on_mixing)


def _as_torch_layer_does(columns: Tensor, circuit: Circuit, batched: bool) -> Any:
    """Give `[sample, output]` the shape in which a TorchLayer expects its QNode's results."""
    returned = circuit.trial.returned
    results = columns if batched else columns[0]
    if isinstance(returned, tuple) and len(returned) > 1:
        sizes = [sum(n_values(m, circuit.n_qubits) or 0 for m in measurements_in(part)) for part in returned]
        return tuple(results[..., start:stop] for start, stop in pairwise([0, *accumulate(sizes)]))
    is_scalar = isinstance(returned, qml.measurements.ExpectationMP | qml.measurements.VarianceMP)
    if is_scalar:
        results = results[..., 0]
    return results.contiguous()
