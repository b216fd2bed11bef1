"""Recording a torch module's forward pass on one window as scalar instructions.

Every tensor gets a twin of the same shape that holds slot numbers. An operation that only moves data is simply
applied to the twins; arithmetic emits one instruction an element.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils._python_dispatch import TorchDispatchMode, _disable_current_modes
from torch.utils._pytree import tree_leaves, tree_map

from qbench.quantum.fast.program import Program, schedule
from qbench.quantum.fast.simulator import Simulator, circuit_recorder
from qbench.training.tape import interpreter as op
from qbench.training.tape.interpreter import Tape


class NotRecordable(Exception):
    """The network is too large for a tape, or does something that a tape cannot."""


MOVES = {
    *("view", "_unsafe_view", "t", "transpose", "permute", "expand", "squeeze", "unsqueeze", "select", "slice"),
    *("cat", "stack", "split", "unsafe_split", "split_with_sizes", "unbind", "index", "index_select", "unfold"),
    *("clone", "alias", "flip", "repeat", "copy_", "lift_fresh", "transpose_", "squeeze_", "unsqueeze_"),
}
CONSTANTS = {"zeros", "ones", "full", "empty", "scalar_tensor", "arange"}
CONSTANTS |= {"zeros_like", "ones_like", "new_zeros", "new_ones", "new_empty"}
ELEMENTWISE = {"add": op.ADD, "sub": op.SUB, "mul": op.MUL, "div": op.DIV, "maximum": op.MAX, "minimum": op.MIN}
ELEMENTWISE |= {"tanh": op.TANH, "sigmoid": op.SIGMOID, "exp": op.EXP, "log": op.LOG, "sqrt": op.SQRT, "erf": op.ERF}
ELEMENTWISE |= {"sin": op.SIN, "cos": op.COS, "asin": op.ASIN, "acos": op.ACOS, "atan": op.ATAN}


def record(network: nn.Module, window: Tensor, max_cost: int) -> tuple[Tape, Program]:
    """The tape of `network(window)`, and the one circuit it may call. `max_cost` is counted in instructions."""
    recorder = _Recorder(max_cost)
    weights = [parameter for parameter in network.parameters() if parameter.requires_grad]
    for tensor in (*weights, window):
        recorder.twin(tensor)
    token = circuit_recorder.set(recorder.call_circuit)
    try:
        with torch.no_grad(), recorder:
            output = network(window)
    except Exception as error:  # a real fault in the module shows again when torch runs it
        raise NotRecordable(str(error)) from error
    finally:
        circuit_recorder.reset(token)
    outputs = recorder.twin(output).flatten().numpy().astype(np.int64)
    tape = Tape(
        code=np.array(recorder.code, dtype=np.uint32).reshape(-1, 5),
        slots=np.array(recorder.slots, dtype=np.float64),
        n_weights=sum(weight.numel() for weight in weights),
        outputs=outputs,
        calls=np.array(recorder.calls, dtype=np.int64) if recorder.calls else np.zeros((0, 0), dtype=np.int64),
        n_circuit_inputs=recorder.n_circuit_inputs,
    )
    return tape, recorder.program or schedule([], 1, np.zeros((2, 0)))


class _Recorder(TorchDispatchMode):
    def __init__(self, max_cost: int) -> None:
        super().__init__()
        self.budget = max_cost
        self.slots: list[float] = []
        self.code: list[list[int]] = []
        self.calls: list[list[int]] = []
        self.program: Any = None
        self.n_circuit_inputs = 0
        self._twins: dict[int, tuple[Tensor, Tensor]] = {}  # holding the tensor keeps its id from being reused

    def twin(self, value: Any) -> Any:
        """The slots of a float tensor. One not seen before is a constant."""
        if not (isinstance(value, Tensor) and value.is_floating_point()):
            return value
        if id(value) not in self._twins:
            self._pair(value, self._allocate(value.detach()))
        return self._twins[id(value)][1]

    def __torch_dispatch__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        name, kwargs = function.overloadpacket.__name__, kwargs or {}
        if name in CONSTANTS:
            return function(*args, **kwargs)
        twin_args = tree_map(self.twin, args)
        if name in MOVES:
            twins, result = function(*twin_args, **kwargs), function(*args, **kwargs)
            for tensor, twin in zip(tree_leaves(result), tree_leaves(twins), strict=True):
                self._twins[id(tensor)] = (tensor, twin)
            return result
        slots = self._arithmetic(name.removesuffix("_"))(*twin_args, **kwargs)
        result = function(*args, **kwargs)
        if name.endswith("_"):
            twin_args[0].copy_(slots)
        else:
            self._pair(result, slots.reshape(result.shape))
        return result

    def call_circuit(self, simulator: Simulator, inputs: Tensor, weights: Tensor) -> Tensor:
        program: Any = simulator.program
        if self.program is not None and not all(
            np.array_equal(*pair) for pair in zip(self.program, program, strict=True)
        ):
            raise NotRecordable("two different circuits")
        self.program, self.n_circuit_inputs = program, inputs.shape[1]
        self._spend(2 * len(inputs) * program.addresses.size)
        with _disable_current_modes():
            result = simulator.forward(inputs, weights, keep=False)[0]
            slots = self._allocate(result)
            for row, first in zip(self.twin(inputs), slots[:, 0].tolist(), strict=True):
                self.code.append([op.CIRCUIT, int(first), len(self.calls), 0, 0])
                self.calls.append(torch.cat([row, self.twin(weights).flatten()]).long().tolist())
            self._pair(result, slots)
        return result

    def _arithmetic(self, name: str) -> Callable[..., Tensor]:
        emit = self._emit
        if name in ELEMENTWISE:
            return lambda *operands: emit(ELEMENTWISE[name], *operands)
        rules: dict[str, Callable[..., Tensor]] = {
            "neg": lambda x: emit(op.SUB, 0, x),
            "rsub": lambda x, y: emit(op.SUB, y, x),
            "relu": lambda x: emit(op.MAX, x, 0),
            "clamp": lambda x, low, high: emit(op.MIN, emit(op.MAX, x, low), high),
            "gelu": lambda x: emit(
                op.MUL, x, emit(op.MULTIPLY_ADD, emit(op.ERF, emit(op.DIV, x, math.sqrt(2))), 0.5, 0.5)
            ),
            "mm": lambda a, b: self._product(0, a, b),
            "addmm": self._product,
            "convolution": self._convolve,
            "amax": lambda x, dims, _keep=False: self._fold(op.MAX, x, dims),
            "sum": lambda x, dims, _keep=False: self._fold(op.ADD, x, dims),
            "mean": lambda x, dims, _keep=False: emit(
                op.DIV, self._fold(op.ADD, x, dims), math.prod(x.shape[dim] for dim in dims)
            ),
        }
        if name not in rules:
            raise NotRecordable(f"the operation {name}")
        return rules[name]

    def _product(self, total: Any, left: Tensor, right: Tensor) -> Tensor:
        for k in range(left.shape[1]):
            total = self._emit(op.MULTIPLY_ADD, left[:, k, None], right[None, k], total)
        return total

    def _convolve(self, x: Tensor, weight: Tensor, bias: Any, stride: Any, padding: Any, *options: Any) -> Tensor:
        if options != ([1], False, [0], 1) or len(x) != 1:
            raise NotRecordable("a convolution that is not plain and one-dimensional")
        padded = nn.functional.pad(x[0], padding * 2, value=self._allocate(torch.zeros(())).item())
        patches = padded.unfold(1, weight.shape[2], stride[0]).transpose(1, 2).flatten(0, 1)
        return self._product(0 if bias is None else bias[:, None], weight.flatten(1), patches)

    def _fold(self, operation: int, x: Tensor, dims: list[int]) -> Tensor:
        parts = x.movedim(dims, list(range(len(dims)))).flatten(0, len(dims) - 1)
        return reduce(lambda a, b: self._emit(operation, a, b), parts)

    def _emit(self, operation: int, *operands: Any) -> Tensor:
        if any(isinstance(x, Tensor) and not x.is_floating_point() for x in operands):
            raise NotRecordable("arithmetic on integer tensors")
        slots = [x if isinstance(x, Tensor) else self._allocate(torch.tensor(x, dtype=torch.float64)) for x in operands]
        # An unused operand is the first one again, with a slope of zero.
        a, b, c = torch.broadcast_tensors(*slots, *[slots[0]] * (3 - len(slots)))
        result = self._allocate(torch.zeros(a.shape))
        self.code += torch.stack([torch.full_like(a, operation), result, a, b, c], -1).reshape(-1, 5).long().tolist()
        return result

    def _allocate(self, values: Tensor) -> Tensor:
        self._spend(values.numel())
        first = len(self.slots)
        self.slots += values.flatten().tolist()
        return torch.arange(first, len(self.slots), dtype=torch.float64).reshape(values.shape)

    def _pair(self, tensor: Tensor, slots: Tensor) -> None:
        # Equal strides make every later view of the tensor valid for its twin too.
        twin = torch.empty_strided(tensor.shape, tensor.stride(), dtype=torch.float64).copy_(slots)
        self._twins[id(tensor)] = (tensor, twin)

    def _spend(self, cost: int) -> None:
        self.budget -= cost
        if self.budget < 0:
            raise NotRecordable("too large")
