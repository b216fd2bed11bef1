"""A NaN is traced to the operation that made it."""

import logging
import math

import numpy as np
import pytest
import torch

from qbench.data.windows import Layout
from qbench.errors import RunFailed
from qbench.quantum.backends import FastBackend, PennyLaneBackend
from tests.helpers import own_circuits
from tests.helpers.circuit_cases import SHAPE, cases, circuit_model, ramp_windows


@pytest.mark.parametrize("backend", [FastBackend(), PennyLaneBackend()], ids=["fast", "default.qubit"])
@pytest.mark.parametrize("arccos", [torch.arccos, np.arccos, lambda x: [math.acos(value) for value in x]])
def test_a_nan_names_its_cause_in_training_validation_and_a_forecast(arccos, backend, caplog):
    caplog.set_level(logging.ERROR)
    fitted, inside, outside = (
        circuit_model(own_circuits.embedded(lambda x, w: arccos(x)), backend),
        ramp_windows(0.9, 6),
        ramp_windows(2, 6),
    )
    cause = r"(arccos|`math`).*Scaling is fitted on the training rows.*clamp"
    for arguments in ([outside], [inside, outside]):
        with pytest.raises(RunFailed, match=cause), np.errstate(invalid="ignore"):
            fitted.fit(*arguments)
    fitted.fit(inside)
    with pytest.raises(RunFailed, match=cause), np.errstate(invalid="ignore"):
        fitted.predict(outside.inputs)


def test_a_division_by_zero_and_an_infinite_slope_are_named_too():
    zeros = Layout(SHAPE, 1, (0,)).windows(np.zeros((9, 1)), range(3, 9))
    with pytest.raises(RunFailed, match=r"division by zero \(circuits.py, line"):
        circuit_model(cases.own_norm).fit(zeros)
    with pytest.raises(RunFailed, match=r"sqrt .* infinite slope at 0"):
        circuit_model(own_circuits.embedded(lambda x, w: torch.sqrt(x * w[0]))).fit(zeros)
