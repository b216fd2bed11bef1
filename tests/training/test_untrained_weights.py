"""Weights that look trainable and will not be trained are named."""

import pytest
import torch
from torch import nn

from qbench.errors import UserError
from tests.helpers.circuit_cases import modules
from tests.helpers.own_modules import Dressed, Jittered, fitted_module


class LooseTensor(Jittered):
    def __init__(self, shape):
        super().__init__(shape)
        self.gain, self.spare = torch.ones(1, requires_grad=True), nn.Parameter(torch.ones(1))

    def forward(self, inputs):
        return self.gain * super().forward(inputs) + nn.Linear(1, 1).double()(inputs[:, :1])


class LooseSingle(modules.Unregistered):
    def __init__(self, shape):
        super().__init__(shape)
        self.layers["first"].float()


def test_layers_and_tensors_that_will_not_be_trained_are_named(caplog):
    fitted_module(modules.RandomFeatures), fitted_module(Dressed)
    assert not caplog.text
    fitted_module(modules.Unregistered)
    assert [message.split(" is not registered")[0] for message in caplog.messages] == [
        "The layer layers['first'] (Linear)"
    ]
    fitted_module(LooseTensor)
    assert all(words in caplog.text for words in ("The tensor gain", "made during `forward`", "reaches spare"))
    with pytest.raises(UserError, match=r"layers\['first'\] \(Linear\) is not registered"):
        fitted_module(LooseSingle)
