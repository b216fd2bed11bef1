"""Training in qbench against PennyLane under `jax.jit`, both in float64."""

from pathlib import Path
from typing import Any

import numpy as np

from scripts.benchmark.measuring import Figure, interleaved, seconds, speedup
from scripts.benchmark.training import Training

MODELS = {"dressed_qnn": "d-QNN", "reuploading_qnn": "ru-QNN", "qrnn": "QRNN", "qlstm": "QLSTM", "le_qlstm": "le-QLSTM"}
ROUNDS = 3
EPOCHS = 9


def jax_epochs(_scratch: Path) -> list[Figure]:
    """Time an epoch of each of Fellner's quantum networks."""
    figures = []
    for name, label in MODELS.items():
        training = Training.of(f"dataset=fellner_mackey_glass model={name}").in_whole_batches()
        start_up = training.seconds(3)[1]
        peer = _peer(name, training)
        rounds = [(training.seconds(EPOCHS)[0], *interleaved([peer.epoch], EPOCHS)) for _ in range(ROUNDS)]
        ours, theirs = np.median(rounds, axis=0)
        figures += [
            speedup(f"{label} epoch of 9 batches of 64 and validation, against jax.jit", ours, theirs, 3),
            Figure("Compiling, not counted above", f"{seconds(start_up)} against {seconds(peer.compile_seconds)}"),
        ]
    return figures


def jax_steps(_scratch: Path) -> list[Figure]:
    """Time a training step of the QNN and of QuLTSF."""
    return [
        _step("qnn", "QNN step at batch 1", "dataset=mackey_glass", 500),
        _step("qultsf", "QuLTSF step in float64", "dataset=weather trainer.precision=float64", 3),
    ]


def _step(name: str, label: str, overrides: str, n_steps: int) -> Figure:
    training = Training.of(f"model={name} {overrides}").in_whole_batches(n_steps)
    training.validation = None
    model = training.model
    order = np.arange(len(training.train))
    stepper = model.trainer.stepper(model.initial_network(training.train.shape), training.train)
    peer = _peer(name, training)
    times = interleaved([lambda: stepper.run_epoch(order, model.trainer.learning_rate), peer.epoch], 7)
    ours, theirs = np.divide(times, n_steps)
    measured = f"{theirs / ours:,.1f}x: {seconds(ours)} against {seconds(theirs)}"
    return Figure(f"{label}, against jax.jit", f"{measured}, after its {seconds(peer.compile_seconds)} of compiling")


def _peer(name: str, training: Training) -> Any:
    # Imported here, so that the other sections run without JAX.
    from scripts.benchmark import jax_models
    from scripts.benchmark.jax_training import JaxPeer

    return JaxPeer(getattr(jax_models, name), training.model, training.train, training.validation)
