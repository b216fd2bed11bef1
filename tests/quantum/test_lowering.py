"""Powers, adjoints and controlled versions of every gate are lowered to PennyLane's own matrix, or are refused."""

from functools import partial

import numpy as np
import pennylane as qml
import pytest
from scipy.linalg import expm

from qbench._compiler.statevector.schedule import Rotation
from qbench.quantum.fast.lowering import FIXED_GATES, ROTATION_AXES, Unsupported, lower

N_WIRES = 6
ANGLES = (-7.1, 4.0, 2.2)  # beyond 2 pi and pi, where scaling an angle no longer gives the principal power
OTHER_NAMES = """Rot U2 U3 CNOT CZ CY CH CCZ SWAP ISWAP SISWAP ECR PSWAP CSWAP Toffoli CRX CRY CRZ CRot IsingXX IsingYY
IsingZZ IsingXY ControlledPhaseShift CPhaseShift00 CPhaseShift01 CPhaseShift10 SingleExcitation SingleExcitationPlus"""


def by_name(name):
    gate = getattr(qml, name)
    return gate(*ANGLES[: gate.num_params], wires=range(gate.num_wires or 1))


GATES = {
    name: partial(by_name, name)
    for name in (*ROTATION_AXES, *FIXED_GATES, *OTHER_NAMES.split())
    if name not in ("Barrier", "Snapshot", "WireCut")
} | {
    "MultiRZ": lambda: qml.MultiRZ(ANGLES[0], [0, 1, 2]),
    "PauliRot": lambda: qml.PauliRot(ANGLES[0], "XIY", [0, 1, 2]),
    "MultiControlledX": lambda: qml.MultiControlledX([0, 1, 2], control_values=[0, 1]),
    "QFT": lambda: qml.QFT([0, 1]),
    "product": lambda: qml.prod(qml.RX(ANGLES[0], 0), qml.T(0)),
    "evolution": lambda: qml.evolve(qml.X(0) @ qml.Z(1) + 0.5 * qml.I(0), ANGLES[0]),
}
ALWAYS_LOWERED = [qml.adjoint, partial(qml.pow, z=3)]
MAY_BE_REFUSED = [
    lambda gate: qml.ctrl(gate, 4),
    lambda gate: qml.ops.Controlled(gate, [4]),
    lambda gate: qml.ctrl(gate, [4, 5], control_values=[1, 0]),
    lambda gate: qml.ctrl(qml.adjoint(gate), 4, control_values=[0]),
    *(partial(qml.pow, z=exponent) for exponent in (0, -1, 2.0, 0.5, -1.5)),
    lambda gate: qml.ctrl(qml.pow(gate, 0.5), 4),
    lambda gate: qml.pow(qml.pow(gate, 2), 0.5),
    lambda gate: qml.adjoint(qml.pow(gate, 0.5)),
]
PAULIS = [qml.matrix(pauli(0)) for pauli in (qml.X, qml.Y, qml.Z)]
STATE = np.random.default_rng(0).normal(size=(2**N_WIRES, 2)) @ [1, 1j]


def lowered_state(operation):
    """Apply an operation's steps to STATE, in NumPy."""
    structure, angles, _ = lower(qml.tape.QuantumScript([operation], [qml.state()]), N_WIRES, lambda _: False)
    state = STATE.reshape([2] * N_WIRES).copy()
    for step in structure.steps:
        if isinstance(step, Rotation):
            matrix = expm(-0.5j * angles[step.angle] * PAULIS[step.axis])
            state = np.moveaxis(np.tensordot(matrix, state, (1, step.wire)), 0, step.wire)
        else:
            target, controls = step
            controlled = tuple(slice(wire in controls, None) for wire in range(N_WIRES))
            state[controlled] = np.flip(state[controlled], target).copy()
    return state.ravel()


@pytest.mark.parametrize("name", GATES)
def test_a_gate_and_its_variants_are_lowered_to_their_matrices_up_to_a_global_phase(name):
    gate = GATES[name]()
    for make in [lambda gate: gate, *ALWAYS_LOWERED, *MAY_BE_REFUSED]:
        operation = make(gate)
        try:
            found = lowered_state(operation)
        except Unsupported:
            assert make in MAY_BE_REFUSED or (name == "evolution" and operation is not gate), operation
            continue
        expected = qml.matrix(operation, wire_order=range(N_WIRES)) @ STATE
        phase = np.vdot(found, expected) / np.vdot(STATE, STATE)
        np.testing.assert_allclose(phase * found, expected, atol=1e-9, err_msg=str(operation))


@pytest.mark.parametrize("gate", [qml.X(0), qml.CZ([0, 1]), qml.T(0), qml.RY(6.0, 0), qml.PhaseShift(3.0, 0)], ids=str)
def test_controls_and_a_root_that_equals_its_decomposition_are_not_refused(gate):
    for operation in (qml.pow(gate, 0.5), qml.ctrl(gate, 4), qml.ctrl(gate, [4, 5], control_values=[1, 0])):
        assert not np.allclose(lowered_state(operation), STATE)
