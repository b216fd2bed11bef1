"""Running a traced network, its gradient and its optimiser for a whole epoch in one compiled call."""

import math
from typing import Any, NamedTuple

import numpy as np

from qbench._compiler.jit import compiled
from qbench._compiler.kernels import load_weights, new_vectors, run_section, undo_section
from qbench._compiler.simd import VECTOR_BYTES, load, splat, total
from qbench._compiler.statevector.run import clear_vectors
from qbench._compiler.tape import PER_BLOCK, PER_BLOCK_BACK, SHARED_BACK, Tape

ADAM_EPSILON = 1e-8
SMALLEST_MOMENT = 1e-200  # that of a dead unit would decay into subnormal numbers, which are very slow

# The kinds of loss that the kernel computes.
SQUARED = 0
PIECEWISE_LINEAR = 1
HUBER = 2


class KernelLoss(NamedTuple):
    """Tells the kernel the loss of an error. Unless it is the square, its slope runs from `lowest` to `highest`."""

    kind: int = SQUARED
    lowest: float = 0.0
    highest: float = 0.0


class Update(NamedTuple):
    """Tells the kernel how to change the weights at each step: by Adam, or else by SGD."""

    adam: bool
    learning_rate: float
    beta1: float  # for SGD, the momentum
    beta2: float
    loss_weight: float  # 1 sums the losses over the outputs; 1 / outputs averages them
    loss: KernelLoss = KernelLoss()


@compiled(forceinline=True)
def _loss_and_slope(loss: KernelLoss, error: float) -> tuple[float, float]:
    """Return the loss of a forecast less its target, and its derivative. An error that is NaN gives a NaN loss."""
    if loss.kind == SQUARED:
        return error * error, 2 * error
    if loss.kind == HUBER:
        slope = min(max(error, loss.lowest), loss.highest)
        return slope * (error - slope / 2), slope
    slope = 0.0
    if error > 0:
        slope = loss.highest
    elif error < 0:
        slope = loss.lowest
    return slope * error, slope


@compiled(forceinline=True)
def _step(update: Update, weights: np.ndarray, gradient: np.ndarray, moments: np.ndarray, decayed: Any) -> None:
    """Update the weights and the moments in place. `decayed` holds the two betas to the power of the step's number."""
    if not update.adam:
        for i in range(len(weights)):
            velocity = update.beta1 * moments[0, i] + gradient[i]
            moments[0, i] = 0.0 if abs(velocity) < SMALLEST_MOMENT else velocity
            weights[i] -= update.learning_rate * velocity
        return
    beta1 = update.beta1
    beta2 = update.beta2
    rate = update.learning_rate / (1 - decayed[0])
    correction = math.sqrt(1 - decayed[1])
    for i in range(len(weights)):
        first = beta1 * moments[0, i] + (1 - beta1) * gradient[i]
        second = beta2 * moments[1, i] + (1 - beta2) * gradient[i] * gradient[i]
        moments[0, i] = 0.0 if abs(first) < SMALLEST_MOMENT else first
        moments[1, i] = second
        weights[i] -= rate * first / (math.sqrt(second) / correction + ADAM_EPSILON)


@compiled(allocates=True)
def train_epoch(
    tape: Tape,
    weights: np.ndarray,
    update: Update,
    inputs: np.ndarray,
    targets: np.ndarray,
    order: np.ndarray,
    batch_size: int,
    moments: np.ndarray,
    steps_done: int,
) -> float:
    """Train on flattened windows in the order given. Returns the sum of their mean losses.

    With no `moments` it only scores them. It stops before a step that is not finite, so that its cause can be found.
    """
    width = VECTOR_BYTES // weights.itemsize
    learns = len(moments) > 0
    n_outputs = len(tape.outputs)
    values = new_vectors(tape.n_slots, weights)
    slopes = new_vectors(tape.n_slots, weights)
    states = new_vectors(tape.n_states, weights)
    scratch = new_vectors(2 * tape.largest_state + 2, weights)
    gradient = np.empty(len(weights))
    losses = 0.0
    decayed = update.beta1 ** float(steps_done), update.beta2 ** float(steps_done)
    for start in range(0, len(order), batch_size):
        stop = min(start + batch_size, len(order))
        load_weights(tape, weights, values)
        clear_vectors(slopes, 0, tape.first_input)
        for first in range(start, stop, width):
            count = min(width, stop - first)
            for lane in range(width):  # spare lanes repeat the last window, and get no slope
                window = inputs[order[first + min(lane, count - 1)]]
                for k in range(len(window)):
                    values[np.uint64((tape.first_input + k) * width + lane)] = window[k]
            run_section(tape, np.int64(PER_BLOCK), values, states, count, np.bool_(False), None)
            clear_vectors(slopes, tape.first_input, tape.n_slots if learns else 0)
            for k in range(n_outputs):
                for lane in range(count):
                    error = values[tape.outputs[k] * width + lane] - targets[order[first + lane], k]
                    loss, slope = _loss_and_slope(update.loss, error)
                    losses += loss / n_outputs
                    slopes[tape.outputs[k] * width + lane] += slope * update.loss_weight / (stop - start)
            if learns:
                undo_section(tape, np.int64(PER_BLOCK_BACK), values, slopes, states, scratch, None)
        if learns:
            if tape.sections[SHARED_BACK] < len(tape.code):
                undo_section(tape, np.int64(SHARED_BACK), values, slopes, states, scratch, None)
            everything = splat(weights, losses)  # one sum, which is finite only if the loss and each slope are
            for k in range(len(weights)):
                gradient[k] = total(load(slopes, k))
                everything = everything + load(slopes, k)
            if not math.isfinite(total(everything)):
                return math.nan
            decayed = decayed[0] * update.beta1, decayed[1] * update.beta2
            _step(update, weights, gradient, moments, decayed)
    return losses
