"""Modules made of TorchLayers: a user's QLSTM against `default.qubit`, and how the cost grows with the data."""

import sys
from pathlib import Path

import numpy as np
import torch

import qbench
from scripts.benchmark.measuring import Figure, interleaved, seconds, speedup, tenfold, under_2_gb
from scripts.benchmark.networks import plain_step
from scripts.benchmark.training import Training
from tests.helpers.processes import complete

OWN_CODE = Path(__file__).parents[2] / "tests" / "cases" / "own"
DATA = "dataset=fellner_mackey_glass"


def own_qlstm(_scratch: Path) -> list[Figure]:
    """Time a user's QLSTM in qbench's trainer, and with `accelerate` in a plain loop."""
    sys.path.append(str(OWN_CODE))
    import modules

    fast, slow = (Training.of(f"{DATA} model=mod backend={name}", [OWN_CODE]) for name in ("fast", "default.qubit"))
    start_up = fast.seconds(3)[1]
    ours = fast.seconds(51)[0]
    peer = slow.seconds(1)[0]
    np.testing.assert_allclose(*(one.model.history[0]["validation_loss"] for one in (fast, slow)), rtol=1e-6)

    plain, accelerated = (modules.QLSTM(fast.train.shape).double() for _ in range(2))
    accelerated.load_state_dict(plain.state_dict())
    accelerated, inputs = qbench.accelerate(accelerated), torch.tensor(fast.train.inputs[:64])
    np.testing.assert_allclose(accelerated(inputs).detach(), plain(inputs).detach(), atol=1e-10)
    quick_step, slow_step = (plain_step(module, module, fast.train, 64) for module in (accelerated, plain))
    quick, usual = np.divide(interleaved([lambda: [quick_step() for _ in range(20)], slow_step], 9), [20, 1])
    # No slowness of qbench's own on default.qubit may flatter the ratio.
    peer = min(peer, usual * len(fast.train) / 64)
    return [
        speedup("A user's QLSTM: an epoch in the trainer, against default.qubit", ours, peer, 180),
        Figure("Compiling, not counted above", seconds(start_up)),
        speedup("The same: a step in a plain torch loop, with `accelerate` against without", quick, usual, 50),
    ]


def growth(scratch: Path) -> list[Figure]:
    """Time the recurrent models on ten times the windows, and on ten times the steps."""
    figures = []
    for label, model in {"QLSTM": "model=qlstm", "QRNN with reset": "model=qrnn model.reset=true"}.items():
        # Each series gives 1,000 or 10,000 windows.
        usual, more, longer = (
            Training.of(f"{DATA} {model} dataset.lookback={lookback} dataset.n_points={windows + lookback + 1}")
            for windows, lookback in ((1000, 4), (10_000, 4), (1000, 40))
        )
        base, wide, long = np.median([[one.seconds(15)[0] for one in (usual, more, longer)] for _ in range(3)], axis=0)
        figures += [
            tenfold(f"{label}: an epoch of 6,000 windows over one of 600", wide, base),
            tenfold(f"{label}: an epoch at 40 time steps over one at 4", long, base),
        ]
    largest = f"run {DATA} model=le_qlstm dataset.lookback=40 dataset.n_points=10000 trainer.epochs=2"
    return [
        *figures,
        under_2_gb("A le-QLSTM run on 10,000 points at 40 time steps", complete(scratch / "run", largest)[1]),
    ]
