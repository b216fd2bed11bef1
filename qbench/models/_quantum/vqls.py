"""One-step forecasting with the variational quantum linear solver (Kaushik et al. 2022)."""

import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import minimize

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible, require_count, require_known, require_number
from qbench.models._limits import MOST_LAYERS, MOST_SHOTS
from qbench.models._solvers.scale_refit import best_scale, split_for_scaling
from qbench.models.base import Arrays, Model
from qbench.quantum._trained_qnodes import trained_qnode
from qbench.quantum.backends import Backend, FastBackend, PennyLaneBackend
from qbench.quantum.vqls_circuits import Ansatz, overlap_test, swap_test
from qbench.quantum.vqls_estimators import CircuitEstimator, StateEstimator

log = logging.getLogger(__name__)

# RY layers for each number of lags. The paper's three cannot reach every real state of more than two qubits.
DEFAULT_LAYERS = {2: 3, 4: 3, 8: 5, 16: 8}
SINGULAR_CONDITION = 1e15
TINY_COST = 1e-6
GOOD_FIDELITY = 0.99


@dataclass(kw_only=True, eq=False)
class VQLS(Model):
    """An autoregression whose normal equations a circuit solves for the direction of the weights.

    Their length is then fitted on later windows.

    Attributes:
        backend: What simulates the circuit.
        seed: The seed of the starting angles, and of the shots.
        layers: The number of layers of RY gates. None is `DEFAULT_LAYERS` for the look-back.
        solve_share: The leading share of the training windows that form the equations. The rest fit the length.
        readout: The test that gives a forecast. `swap` loses its sign, and `hadamard` keeps it.
        estimator: `state` computes every quantity from the simulated state, and `circuits` runs each test circuit.
        shots: The samples of each test circuit, or None for exact values. A number implies `circuits`.
        max_evaluations: The most evaluations of the cost by COBYLA.
        tolerance: COBYLA's final step size.
        entangle: False drops the CZs.
        frozen: Whether to keep the random starting angles, and fit only the length.
        angles: After `fit`, the circuit's angles.
        scale: After `fit`, the length of the weights.
    """

    backend: Backend = field(default_factory=FastBackend)
    seed: int = 0
    layers: int | None = None
    solve_share: float = 0.7
    readout: str = "swap"
    estimator: str = "state"
    shots: int | None = None
    max_evaluations: int = 1000
    tolerance: float = 1e-6
    entangle: bool = True
    frozen: bool = False
    angles: np.ndarray = field(init=False, repr=False)
    scale: float = field(init=False, repr=False)

    @property
    def uses_known_inputs(self) -> bool:
        """False, since it reads a single channel."""
        return False

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, and any task but one step of one channel from 2, 4, 8 or 16 lags."""
        require_known("model.readout", self.readout, ("swap", "hadamard"))
        require_known("model.estimator", self.estimator, ("state", "circuits"))
        require_number("model.solve_share", self.solve_share, high=1)
        require_number("model.tolerance", self.tolerance, 1e-15, 1)
        for key, largest in {"layers": MOST_LAYERS, "shots": MOST_SHOTS, "max_evaluations": None}.items():
            if getattr(self, key) is not None:
                require_count(f"model.{key}", getattr(self, key), maximum=largest)
        if shape.n_channels != 1 or shape.horizon != 1:
            raise Incompatible(
                f"VQLS forecasts one series one step ahead, not {shape.n_channels} channel(s) {shape.horizon} step(s)."
            )
        if shape.lookback not in DEFAULT_LAYERS:
            raise Incompatible(
                f"VQLS needs a power of two as its lag count: dataset.lookback=2, 4, 8 or 16, not {shape.lookback}."
            )
        n_solve = split_for_scaling(n_train, self.solve_share, rescale=True)
        if n_solve < shape.lookback:
            raise Incompatible(
                f"Too few points: VQLS with {shape.lookback} lags needs {shape.lookback} windows to solve on, and "
                f"has {n_solve} of {n_train}. Use more rows or a shorter dataset.lookback."
            )

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Measure each window's overlap with the solution, and multiply it by the lengths of both."""
        lags = _latest_first(inputs)
        norms = np.linalg.norm(lags, axis=1)
        usable = norms > 0
        unit_lags = lags[usable] / norms[usable, None]
        is_signed = self.readout != "swap"
        overlaps = np.zeros(len(lags))
        overlaps[usable] = self.measure.overlaps(self.angles, unit_lags, is_signed)
        return (self.scale * norms * overlaps)[:, None, None]

    def circuits(self) -> dict[str, Any]:
        """Return the test that gives a forecast from a scaled window, and the ansatz, which ignores its input.

        The forecast is `scale`, times the window's length, times the Hadamard test's result or the root of the SWAP
        test's.
        """
        test = swap_test(self.ansatz) if self.readout == "swap" else overlap_test(self.ansatz)
        state = self.ansatz.state_circuit()
        return {
            f"{self.readout}_test": trained_qnode(test, self.angles, lambda window: window.flip(0)),
            "ansatz": trained_qnode(state, self.angles, lambda window: window[:0], self.shape.lookback),
        }

    @property
    def ansatz(self) -> Ansatz:
        """The circuit that prepares the solution, with an amplitude for each lag."""
        lags = self.shape.lookback
        layers = DEFAULT_LAYERS[lags] if self.layers is None else self.layers
        return Ansatz(lags.bit_length() - 1, layers, self.entangle)

    @property
    def samples_shots(self) -> bool:
        """Whether `shots` is set."""
        return self.shots is not None

    @property
    def n_parameters(self) -> int:
        """The scale, and the angles unless they are frozen."""
        return 1 + (0 if self.frozen else self.angles.size)

    def state(self) -> Arrays:
        """Return the angles and the scale."""
        return {"angles": self.angles, "scale": np.array(self.scale)}

    def solve(self, matrix: np.ndarray, vector: np.ndarray) -> None:
        """Minimise the cost of `matrix @ x = vector` from a random start. The true solution only scores the result."""
        condition = float(np.linalg.cond(matrix))
        if not vector.any() or not condition < SINGULAR_CONDITION:
            kind = "all zero" if not (matrix.any() and vector.any()) else f"singular (condition number {condition:.1e})"
            raise Incompatible(
                f"The normal equations are {kind}, so VQLS has no one solution to find. "
                "The series may be constant or exactly regular: try a shorter dataset.lookback or other rows."
            )
        self.measure = self._make_estimator()
        cost = self.measure.cost(matrix / np.abs(matrix).max(), _unit(vector))
        shape = self.ansatz.weight_shape
        self.history = []

        def tracked(flat: np.ndarray) -> float:
            self.history.append({"cost": cost(flat.reshape(shape).copy())})
            return self.history[-1]["cost"]

        angles = np.random.default_rng(self.seed).uniform(0, 2 * np.pi, shape).ravel()
        if not self.frozen:
            options = {"maxiter": max(self.max_evaluations, len(angles) + 2)}  # COBYLA takes no fewer
            angles = minimize(tracked, angles, method="COBYLA", tol=self.tolerance, options=options).x
        self.angles = angles.reshape(shape)
        final_cost = tracked(angles)
        solution = StateEstimator(self.ansatz, self.backend).solution(self.angles)
        fidelity = float(solution @ _unit(np.linalg.solve(matrix, vector))) ** 2
        self.diagnostics = {"final_cost": final_cost, "fidelity": fidelity, "condition_number": condition}
        if final_cost < TINY_COST and fidelity < GOOD_FIDELITY:
            log.warning(
                "VQLS reached a cost below %g at a fidelity below %g: the system is ill-conditioned, "
                "so a tiny cost does not mean that it was solved.",
                TINY_COST,
                GOOD_FIDELITY,
            )

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        lags = _latest_first(train.inputs)
        targets = train.targets.ravel()
        if self.readout == "swap" and min(lags.min(), targets.min()) < 0 < max(lags.max(), targets.max()):
            log.warning("The series changes sign, which the SWAP test cannot see. Use model.readout=hadamard.")
        n_solve = split_for_scaling(len(train), self.solve_share, rescale=True)
        self.solve(lags[:n_solve].T @ lags[:n_solve], lags[:n_solve].T @ targets[:n_solve])
        self.scale = 1.0
        self.scale = best_scale(self.predict(train.inputs[n_solve:]).ravel(), targets[n_solve:])
        self.diagnostics["scale"] = self.scale

    def _restore(self, state: Arrays) -> None:
        self.angles = state["angles"]
        self.scale = float(state["scale"])
        self.measure = self._make_estimator()

    def _make_estimator(self) -> Any:
        if self.estimator == "state" and self.shots is None:
            return StateEstimator(self.ansatz, self.backend)
        device = self.backend.device if isinstance(self.backend, PennyLaneBackend) else "default.qubit"
        return CircuitEstimator(self.ansatz, device, self.shots, self.seed)


def _latest_first(inputs: np.ndarray) -> np.ndarray:
    return inputs[:, ::-1, 0]


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)
