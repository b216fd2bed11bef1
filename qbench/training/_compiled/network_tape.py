"""Tracing a network's forward pass on one window into a tape, if that will train more quickly than torch."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn

from qbench._compiler import torch_internals
from qbench._compiler.assembler import assemble
from qbench._compiler.tape import Tape
from qbench._compiler.tracing.graph import Untraceable, Values
from qbench._compiler.tracing.tracer import Tracer
from qbench.system.seeding import seeded

LANES = 8  # the windows in a block, in float64
# A tape is quicker than torch while its terms, over the blocks of a batch, number less than torch's overhead would
# pay for: so many a step, and so many more for each of its operations.
TERMS_A_STEP = 100_000
TERMS_AN_OPERATION = 6_000
MOST_TERMS = 1_000_000
_OPERATIONS_A_CIRCUIT = 10  # what the call of a circuit from torch costs
# Above this many amplitudes in a batch's blocks, a circuit gains more from threads and factoring, which a tape lacks.
MOST_AMPLITUDES = 8192


class _Budget:
    """Counts the terms of each traced operation, and ends the trace once torch would be quicker."""

    def __init__(self, batch_size: int, n_weights: int) -> None:
        self.n_blocks = math.ceil(batch_size / LANES)
        self.terms = 0
        self.left = TERMS_A_STEP - 2 * n_weights

    def __call__(self, terms: int, amplitudes: int = 0) -> None:
        self.terms += terms
        n_operations = _OPERATIONS_A_CIRCUIT if amplitudes else 1
        self.left += TERMS_AN_OPERATION * n_operations - terms * self.n_blocks
        if self.left < 0 or self.terms > MOST_TERMS or amplitudes * self.n_blocks > MOST_AMPLITUDES:
            raise Untraceable("is too large")


@contextmanager
def state_restored(network: nn.Module) -> Iterator[None]:
    """If a trace is given up, undo what its trial calls did to attributes and buffers."""
    homes: list[dict[str, Any]] = []
    for module in network.modules():
        homes += vars(module), vars(module)[torch_internals.BUFFERS]
    before = [dict(home) for home in homes]
    buffers = [(buffer, buffer.clone()) for buffer in network.buffers()]
    try:
        yield
    except Untraceable:
        for home, contents in zip(homes, before, strict=True):
            home.clear()
            home.update(contents)
        for buffer, numbers in buffers:
            if not torch.equal(buffer, numbers):
                buffer.data = numbers
        raise


def trace_network(network: nn.Module, window: Tensor, batch_size: int) -> tuple[Tape, bool]:
    """Return the tape of a training step, and whether evaluation mode computes the same.

    `window` is `[1, step, channel]`. Raises `Untraceable` if a tape would be wrong, or slower than torch.
    """
    parameters = [parameter for parameter in network.parameters() if parameter.requires_grad]
    budget = _Budget(batch_size, sum(parameter.numel() for parameter in parameters))
    budget(0)
    if any(torch_internals.has_gradient_hook(weight) or weight.dtype != window.dtype for weight in parameters):
        raise Untraceable("has a parameter with a hook, or in another precision")
    with seeded(0), torch.no_grad():
        network.eval()(window)  # a layer traces its circuit when it is first called
    tracer = Tracer(afford=budget)
    weights = []
    for parameter in parameters:
        leaves = tracer.graph.leaves(parameter.shape, True)
        tracer.write(parameter, leaves)
        weights += leaves.flat()
    # Three windows, so that the middle one would show any mixing with a neighbour.
    inputs = tracer.graph.leaves((3, *window.shape[1:]), False)

    def forecasts(leaves: Values, training: bool) -> Values:
        batch = tracer.tensor(leaves, torch.cat([window.transpose(1, 2)] * leaves.shape[0]).transpose(1, 2))
        network.train(training)
        found = tracer.run(lambda: network(batch), network)
        if not isinstance(found, Tensor) or found.shape[:1] != batch.shape[:1]:
            raise Untraceable("does not return a forecast for each window")
        return tracer.read(found)

    outputs = forecasts(inputs[1:2], True).flat()
    tracer.graph.needed(outputs)  # raises for an operation with no rule, before two more traces are spent
    tracer.afford = lambda *_: None
    if batch_size > 1 and forecasts(inputs, True)[1].flat() != outputs:
        raise Untraceable("mixes the windows of a batch")
    evaluates = forecasts(inputs[1:2], False).flat() == outputs
    if tracer.captured:
        raise Untraceable("uses a parameter that is not registered")
    return assemble(tracer.graph, inputs[1].flat(), weights, outputs), evaluates
