"""Moving the `qml.qnn.TorchLayer`s of a module onto a back end, and leaving everything else about them as it is."""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeVar

import pennylane as qml
import torch
from torch import Tensor, nn

from qbench._compiler.tracing.guards import Guards, Unguarded
from qbench._compiler.tracing.tracer import active_tracer, with_gradients
from qbench.errors import UserError
from qbench.quantum._pennylane_internals import (
    evaluate_on_pennylane,
    evaluator_of,
    has_standard_evaluation,
    set_evaluator,
)
from qbench.quantum.backends import Backend, FastBackend, Runner
from qbench.quantum.circuit import IN_PENNYLANE, Circuit, measurements_in, n_values
from qbench.quantum.fast.compiler import CompiledCircuit, WindowByWindow
from qbench.quantum.qnodes import describe, seed_shots, why_kept
from qbench.system.seeding import seeded

Module = TypeVar("Module", bound=nn.Module)
MOST_MISSES = 3  # calls in a row that each need a new trace, before tracing is given up


def accelerate(module: Module) -> Module:
    """Run the `TorchLayer`s in `module` on the fast back end. Returns the module itself, changed in place.

    Its parameters, `state_dict`, outputs and gradients stay as they are. A circuit that stays on PennyLane is named in
    a warning, with the reason: now if that can be told without its inputs, and otherwise when it is first called.
    """
    if not isinstance(module, nn.Module):
        raise UserError(f"accelerate takes a torch.nn.Module, such as a TorchLayer, not {type(module).__name__}.")
    for evaluator in follow_backend(module, FastBackend(), managed=False):
        evaluator.foresee()
    return module


def follow_backend(module: nn.Module, backend: Backend, managed: bool = True) -> list["LayerEvaluator"]:
    """Make each TorchLayer in `module` run on `backend`, and return the evaluators that the layers were given.

    In a `managed` run, the limit on qubits applies, and shots are drawn from the run's seed.
    """
    evaluators = []
    shared: dict[Any, Any] = {}
    for name, part in _parts(module):
        if isinstance(part, qml.QNode):
            backend.leave(f"The QNode {name}", "it is not in a qml.qnn.TorchLayer")
            continue
        function_name = getattr(part.qnode.func, "__name__", "a partial")
        label = f"The layer {name} ({function_name})" if name else f"The layer ({function_name})"
        if has_standard_evaluation(part):
            evaluator = LayerEvaluator(part, label, backend, managed, shared)
            set_evaluator(part, evaluator)
            evaluators.append(evaluator)
        else:
            backend.leave(label, "its class calls the QNode in its own way")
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
    # The code's `self.circuit` looks like a use of a global `circuit`, which is most often the layer's own QNode.
    in_layers = {id(part.qnode) for part in module.modules() if isinstance(part, qml.qnn.TorchLayer)}
    named = {key: found for key, found in Guards(module).found.items() if key not in in_layers}
    for name, part in (named | held).values():
        if isinstance(part, qml.qnn.TorchLayer | qml.QNode):
            yield name, part


class _Bound(NamedTuple):
    """Holds a layer's circuit as it was bound to a back end, and the guards under which that holds.

    With no `run`, the layer's results are of a kind that only its own QNode gives.
    """

    circuit: Circuit
    run: Runner | None
    guards: Guards

    @property
    def is_untraced(self) -> bool:
        """Tell whether the circuit's Python runs on every call, so that nothing can go stale."""
        return isinstance(self.run, WindowByWindow) or bool(self.circuit.untraceable or self.circuit.is_random)


class LayerEvaluator(Unguarded):
    """Stands in for the method of a TorchLayer that calls its QNode on `[feature]` or `[sample, feature]`.

    Layers of one QNode have their traces in common, through `shared`. Users' pickles hold this class and its back end,
    so the paths and the attributes of both must stay as they are.
    """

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
        if inputs.ndim == 0 or inputs.numel() == 0 or inputs.dtype not in (torch.float32, torch.float64):
            self.backend.leave(self.name, "its inputs are not a vector of float32 or float64")
            return self._as_written(inputs)
        if not (inputs.is_cpu or self.backend.runs_on_gpu):
            self.backend.leave(self.name, f"its inputs are on {inputs.device}")
            return self._as_written(inputs)
        rows = inputs if inputs.ndim == 2 else inputs[None]
        circuit, run, _ = self._bound(rows)
        if run is None:
            return self._one_by_one(inputs, circuit.trial.needs_row)
        if self.managed and circuit.node:
            seed_shots(circuit.node)
        weights = [weight.to(inputs) for weight in self.layer.qnode_weights.values()]
        if len(weights) == 1:
            (flat,) = weights
        else:  # the empty tensor is for a layer with no weights
            flat = torch.cat([inputs.new_zeros(0), *map(torch.flatten, weights)])
        return _as_torch_layer_does(run(rows, flat), circuit, batched=inputs.ndim == 2)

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
        key = node, id(node.func), node.device, node.shots, rows.shape[1], rows.dtype, *shapes.items()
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
            if self._misses >= MOST_MISSES:
                untraceable = f"reads `{changed}`, which keeps changing"
        # The one before is kept too, since a circuit may differ between training and evaluation.
        known[:] = [self._trace(rows, shapes, untraceable), *known[:1]]
        return known[0]

    def _trace(self, rows: Tensor, shapes: dict[str, Any], untraceable: str | None) -> _Bound:
        with IN_PENNYLANE, with_gradients():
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
            run = self._bind(circuit)
        guards = Guards(circuit.function)
        if isinstance(run, CompiledCircuit):
            for tensor in run.constants:
                guards.add(f"a tensor of shape {list(tensor.shape)}", tensor)
        return _Bound(circuit, run, guards)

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

    def _one_by_one(self, inputs: Tensor, needs_row: bool) -> Any:
        """Call the layer's own QNode for each sample alone, and join the results."""
        if inputs.ndim == 1:
            return self._as_written(inputs)
        found = [self._as_written(row[None] if needs_row else row) for row in inputs]
        join = torch.cat if needs_row else torch.stack
        return tuple(map(join, zip(*found, strict=True))) if isinstance(found[0], tuple) else join(found)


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
