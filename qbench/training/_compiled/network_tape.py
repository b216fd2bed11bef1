"""Recording a network's forward pass on one window as a tape."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from qbench._compiler.tape import Tape, assemble
from qbench._compiler.tracing.graph import Untraceable, Values
from qbench._compiler.tracing.recorder import Recorder
from qbench.system.seeding import seeded

NotRecordable = Untraceable

LANES = 8
# A tape is quicker than torch while its terms, over the blocks of a batch, number less than torch's overhead would
# pay for: so many a step, and so many more for each of its operations.
TERMS_A_STEP, TERMS_AN_OPERATION, MOST_TERMS = 100_000, 6_000, 1_000_000
# Above this many amplitudes in a batch's blocks, a circuit gains more from threads and factoring, which a tape lacks.
MOST_AMPLITUDES = 8192


class _Budget:
    def __init__(self, batch_size: int, n_weights: int) -> None:
        self.n_blocks, self.terms, self.left = math.ceil(batch_size / LANES), 0, TERMS_A_STEP - 2 * n_weights

    def __call__(self, terms: int, amplitudes: int = 0) -> None:
        self.terms += terms
        self.left += TERMS_AN_OPERATION * (10 if amplitudes else 1) - terms * self.n_blocks
        if self.left < 0 or self.terms > MOST_TERMS or amplitudes * self.n_blocks > MOST_AMPLITUDES:
            raise NotRecordable("is too large")


@contextmanager
def state_restored(network: nn.Module) -> Iterator[None]:
    """If a recording is given up, undo what its trial calls did to attributes and buffers."""
    homes = [home for module in network.modules() for home in (vars(module), module._buffers)]
    before, buffers = [dict(home) for home in homes], [(buffer, buffer.clone()) for buffer in network.buffers()]
    try:
        yield
    except NotRecordable:
        for home, contents in zip(homes, before, strict=True):
            home.clear()
            home.update(contents)
        for buffer, numbers in buffers:
            if not torch.equal(buffer, numbers):
                buffer.data = numbers
        raise


def record(network: nn.Module, window: Tensor, batch_size: int) -> tuple[Tape, bool]:
    """The tape of a training step on `window[1, step, channel]`, and whether evaluation mode computes the same."""
    parameters = [parameter for parameter in network.parameters() if parameter.requires_grad]
    budget = _Budget(batch_size, sum(parameter.numel() for parameter in parameters))
    budget(0)
    if any(parameter._backward_hooks or parameter.dtype != window.dtype for parameter in parameters):
        raise NotRecordable("has a parameter with a hook, or in another precision")
    with seeded(0), torch.no_grad():
        network.eval()(window)  # a layer traces its circuit when it is first called
    recorder, weights = Recorder(afford=budget), []
    for parameter in parameters:
        recorder.write(parameter, leaves := recorder.graph.leaves(parameter.shape, True))
        weights += leaves.flat()
    inputs = recorder.graph.leaves((3, *window.shape[1:]), False)

    def forecasts(leaves: Values, training: bool) -> Values:
        batch = recorder.tensor(leaves, torch.cat([window.transpose(1, 2)] * leaves.shape[0]).transpose(1, 2))
        network.train(training)
        found = recorder.run(lambda: network(batch), network)
        if not isinstance(found, Tensor) or found.shape[:1] != batch.shape[:1]:
            raise NotRecordable("does not return a forecast for each window")
        return recorder.read(found)

    outputs = forecasts(inputs[1:2], True).flat()
    recorder.graph.needed(outputs)
    recorder.afford = lambda *_: None
    if batch_size > 1 and forecasts(inputs, True)[1].flat() != outputs:
        raise NotRecordable("mixes the windows of a batch")
    evaluates = forecasts(inputs[1:2], False).flat() == outputs
    if recorder.captured:
        raise NotRecordable("uses a parameter that is not registered")
    return assemble(recorder.graph, inputs[1].flat(), weights, outputs), evaluates
