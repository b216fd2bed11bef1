"""One-step forecasting with the variational quantum linear solver (Kaushik et al. 2022)."""

import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import minimize

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible, require_count, require_known, require_number
from qbench.models._solvers.scale_refit import best_scale, split_for_scaling
from qbench.models.base import Arrays, Model
from qbench.quantum.backends import Backend, FastBackend, PennyLaneBackend
from qbench.quantum.vqls_circuits import Ansatz
from qbench.quantum.vqls_estimators import CircuitEstimator, StateEstimator

log = logging.getLogger(__name__)

# RY layers for each number of lags. The paper's three cannot reach every real state of more than two qubits.
DEFAULT_LAYERS = {2: 3, 4: 3, 8: 5, 16: 8}
SINGULAR_CONDITION = 1e15
TINY_COST, GOOD_FIDELITY = 1e-6, 0.99


@dataclass(kw_only=True, eq=False)
class VQLS(Model):
    """Solves the normal equations of an autoregression for the direction of its weights, then fits their length."""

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

    def check(self, shape: Shape, n_train: int) -> None:
        require_known("model.readout", self.readout, ("swap", "hadamard"))
        require_known("model.estimator", self.estimator, ("state", "circuits"))
        require_number("model.solve_share", self.solve_share, high=1)
        require_number("model.tolerance", self.tolerance, 1e-15, 1)
        for key in ("layers", "shots", "max_evaluations"):
            if getattr(self, key) is not None:
                require_count(f"model.{key}", getattr(self, key))
        if shape.n_channels != 1 or shape.horizon != 1:
            raise Incompatible(
                f"VQLS forecasts one series one step ahead, not {shape.n_channels} channel(s) {shape.horizon} step(s)."
            )
        if shape.lookback not in DEFAULT_LAYERS:
            raise Incompatible(
                f"VQLS needs a power of two as its lag count: dataset.lookback=2, 4, 8 or 16, not {shape.lookback}."
            )
        if (n_solve := split_for_scaling(n_train, self.solve_share, rescale=True)) < shape.lookback:
            raise Incompatible(
                f"Too few points: VQLS with {shape.lookback} lags needs {shape.lookback} windows to solve on, and "
                f"has {n_solve} of {n_train}. Use more rows or a shorter dataset.lookback."
            )

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        lags = _latest_first(inputs)
        norms = np.linalg.norm(lags, axis=1)
        overlaps, usable = np.zeros(len(lags)), norms > 0
        overlaps[usable] = self.measure.overlaps(
            self.angles, lags[usable] / norms[usable, None], self.readout != "swap"
        )
        return (self.scale * norms * overlaps)[:, None, None]

    @property
    def ansatz(self) -> Ansatz:
        lags = self.shape.lookback
        return Ansatz(lags.bit_length() - 1, self.layers or DEFAULT_LAYERS[lags], self.entangle)

    @property
    def samples_shots(self) -> bool:
        return self.shots is not None

    @property
    def n_parameters(self) -> int:
        return 1 + (0 if self.frozen else self.angles.size)

    def state(self) -> Arrays:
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
        cost, shape = self.measure.cost(matrix / np.abs(matrix).max(), _unit(vector)), self.ansatz.weight_shape
        self.history = []

        def tracked(flat: np.ndarray) -> float:
            self.history.append({"cost": cost(flat.reshape(shape).copy())})
            return self.history[-1]["cost"]

        start = np.random.default_rng(self.seed).uniform(0, 2 * np.pi, shape).ravel()
        options = {"maxiter": max(self.max_evaluations, len(start) + 2)}
        found = (
            start if self.frozen else minimize(tracked, start, method="COBYLA", tol=self.tolerance, options=options).x
        )
        self.angles, final_cost = found.reshape(shape), tracked(found)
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
        lags, targets = _latest_first(train.inputs), train.targets.ravel()
        if self.readout == "swap" and min(lags.min(), targets.min()) < 0 < max(lags.max(), targets.max()):
            log.warning("The series changes sign, which the SWAP test cannot see. Use model.readout=hadamard.")
        n_solve = split_for_scaling(len(train), self.solve_share, rescale=True)
        self.solve(lags[:n_solve].T @ lags[:n_solve], lags[:n_solve].T @ targets[:n_solve])
        self.scale = 1.0
        self.scale = best_scale(self.predict(train.inputs[n_solve:]).ravel(), targets[n_solve:])
        self.diagnostics["scale"] = self.scale

    def _restore(self, state: Arrays) -> None:
        self.angles, self.scale, self.measure = state["angles"], float(state["scale"]), self._make_estimator()

    def _make_estimator(self) -> Any:
        if self.estimator == "state" and self.shots is None:
            return StateEstimator(self.ansatz, self.backend)
        device = self.backend.device if isinstance(self.backend, PennyLaneBackend) else "default.qubit"
        return CircuitEstimator(self.ansatz, device, self.shots, self.seed)


def _latest_first(inputs: np.ndarray) -> np.ndarray:
    return inputs[:, ::-1, 0]


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)
