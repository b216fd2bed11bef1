"""Running a recorded network, its gradient and its optimiser for a whole epoch in one compiled call."""

import math
from typing import NamedTuple

import numpy as np

from qbench.quantum.fast.factored import unfactored
from qbench.quantum.fast.gates import build_gates
from qbench.quantum.fast.jit import compiled
from qbench.quantum.fast.kernels import Workspace, backward_block, forward_block, new_vectors, new_workspace
from qbench.quantum.fast.program import Program

(MULTIPLY_ADD, ADD, SUB, MUL, DIV, MAX, MIN, TANH, SIGMOID, EXP, LOG, SQRT, SIN, COS, ASIN, ACOS, ATAN, ERF) = range(18)
CIRCUIT = 18
ADAM_EPSILON = 1e-8


class Tape(NamedTuple):
    """One window's forward pass as scalar instructions on `slots`: first the trainable weights, then the inputs."""

    code: np.ndarray  # [instruction, (operation, result, a, b, c)]; a circuit's `a` is its row of `calls`
    slots: np.ndarray
    n_weights: int
    outputs: np.ndarray
    calls: np.ndarray  # [circuit call, slot]: the circuit's inputs, then its weights
    n_circuit_inputs: int


class Update(NamedTuple):
    adam: bool
    learning_rate: float
    beta1: float
    beta2: float
    loss_weight: float  # 1 sums the squared errors over the outputs; 1 / outputs averages them


@compiled(forceinline=True)
def _evaluate(operation: int, a: float, b: float, c: float) -> tuple[float, float, float]:
    """An instruction's value, and its slopes in `a` and `b`."""
    if operation == MULTIPLY_ADD:
        return a * b + c, b, a
    if operation == ADD:
        return a + b, 1.0, 1.0
    if operation == SUB:
        return a - b, 1.0, -1.0
    if operation == MUL:
        return a * b, b, a
    if operation == DIV:
        return a / b, 1 / b, -a / (b * b)
    if operation == MAX:
        return (b, 0.0, 1.0) if a <= b else (a, 1.0, 0.0)
    if operation == MIN:
        return (b, 0.0, 1.0) if a >= b else (a, 1.0, 0.0)
    if operation == TANH:
        value = math.tanh(a)
        return value, 1 - value * value, 0.0
    if operation == SIGMOID:
        value = 1 / (1 + math.exp(-a))
        return value, value * (1 - value), 0.0
    if operation == EXP:
        return math.exp(a), math.exp(a), 0.0
    if operation == LOG:
        return math.log(a), 1 / a, 0.0
    if operation == SQRT:
        return math.sqrt(a), 0.5 / math.sqrt(a), 0.0
    if operation == SIN:
        return math.sin(a), math.cos(a), 0.0
    if operation == COS:
        return math.cos(a), -math.sin(a), 0.0
    if operation == ASIN:
        return math.asin(a), 1 / math.sqrt(1 - a * a), 0.0
    if operation == ACOS:
        return math.acos(a), -1 / math.sqrt(1 - a * a), 0.0
    if operation == ATAN:
        return math.atan(a), 1 / (1 + a * a), 0.0
    return math.erf(a), 2 / math.sqrt(math.pi) * math.exp(-a * a), 0.0


@compiled()
def _step(update: Update, weights: np.ndarray, gradient: np.ndarray, moments: np.ndarray, step: int) -> None:
    if not update.adam:
        for i in range(len(weights)):
            weights[i] -= update.learning_rate * gradient[i]
        return
    beta1, beta2 = update.beta1, update.beta2
    rate, correction = update.learning_rate / (1 - beta1 ** float(step)), math.sqrt(1 - beta2 ** float(step))
    for i in range(len(weights)):
        first = beta1 * moments[0, i] + (1 - beta1) * gradient[i]
        second = beta2 * moments[1, i] + (1 - beta2) * gradient[i] * gradient[i]
        # The moment of a dead unit would decay into subnormal numbers, which are very slow.
        moments[0, i], moments[1, i] = (0.0 if abs(first) < 1e-200 else first), second
        weights[i] -= rate * first / (math.sqrt(second) / correction + ADAM_EPSILON)


@compiled()
def _load_call(
    program: Program, work: Workspace, slots: np.ndarray, call: np.ndarray, features: np.ndarray, angles: np.ndarray
) -> None:
    for i in range(len(features)):
        features[i, 0] = slots[call[i]]
    for i in range(len(angles)):
        angles[i] = slots[call[len(features) + i]]
    for per_sample in (False, True):
        build_gates(program, per_sample, features, 0, 1, angles, work.gates, work.half_angles)


@compiled(allocates=True)
def train_epoch(
    tape: Tape,
    program: Program,
    update: Update,
    inputs: np.ndarray,
    targets: np.ndarray,
    batch_size: int,
    moments: np.ndarray,
    steps_done: int,
) -> float:
    """Train on flattened windows in the order given. Returns the sum of their mean squared errors."""
    code, slots, calls, n_inputs = tape.code, tape.slots, tape.calls, tape.n_circuit_inputs
    gradient, slopes = np.zeros_like(slots), np.zeros((len(code), 2))
    work, n_vectors = new_workspace(program, slots), 2 * len(program.eigenvalues)
    states = new_vectors(len(calls) * n_vectors, slots).reshape(len(calls), n_vectors * len(work.inverse_norms))
    adjoint, inverse_norms = new_vectors(n_vectors, slots), np.zeros(len(calls))
    features, angles = np.zeros((n_inputs, 1)), np.zeros(calls.shape[1] - n_inputs)
    argument_gradient = np.zeros(calls.shape[1])
    of_features, of_angles = argument_gradient[:n_inputs].reshape(n_inputs, 1), argument_gradient[n_inputs:]
    factors = unfactored(slots)  # for one sample, factoring costs more than it saves
    measured = np.zeros((program.eigenvalues.shape[1], 1))

    total = 0.0
    for start in range(0, len(inputs), batch_size):
        stop = min(start + batch_size, len(inputs))
        gradient[: tape.n_weights] = 0
        for window in range(start, stop):
            for i in range(inputs.shape[1]):
                slots[tape.n_weights + i] = inputs[window, i]
            for i in range(len(code)):
                operation, result, a, b, c = code[i, 0], code[i, 1], code[i, 2], code[i, 3], code[i, 4]
                if operation != CIRCUIT:
                    slots[result], slopes[i, 0], slopes[i, 1] = _evaluate(operation, slots[a], slots[b], slots[c])
                    continue
                _load_call(program, work, slots, calls[a], features, angles)
                forward_block(program, work, factors, features, 0, 1, states[a], measured)
                inverse_norms[a] = work.inverse_norms[0]
                for output in range(len(measured)):
                    slots[result + output] = measured[output, 0]

            gradient[tape.n_weights :] = 0
            for i in range(len(tape.outputs)):
                error = slots[tape.outputs[i]] - targets[window, i]
                total += error * error / len(tape.outputs)
                gradient[tape.outputs[i]] += 2 * error * update.loss_weight / (stop - start)

            for i in range(len(code) - 1, -1, -1):
                operation, result, a, b, c = code[i, 0], code[i, 1], code[i, 2], code[i, 3], code[i, 4]
                if operation != CIRCUIT:
                    upstream = gradient[result]
                    gradient[a] += upstream * slopes[i, 0]
                    gradient[b] += upstream * slopes[i, 1]
                    if operation == MULTIPLY_ADD:
                        gradient[c] += upstream
                    continue
                if a != len(calls) - 1:  # the last call's gates are still in place
                    _load_call(program, work, slots, calls[a], features, angles)
                for output in range(len(measured)):
                    measured[output, 0] = gradient[result + output]
                work.inverse_norms[0] = inverse_norms[a]
                of_angles[:] = 0
                backward_block(
                    program, work, factors, 0, 1, states[a], states[a], adjoint, measured, of_features, of_angles
                )
                for k in range(len(argument_gradient)):
                    gradient[calls[a, k]] += argument_gradient[k]
        steps_done += 1
        _step(update, slots[: tape.n_weights], gradient, moments, steps_done)
    return total
