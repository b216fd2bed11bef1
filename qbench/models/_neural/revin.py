"""Reversible instance normalisation (Kim et al. 2021)."""

import torch
from torch import Tensor, nn

from qbench.data.windows import Shape

EPSILON = 1e-5


class ReversibleNormalisation(nn.Module):
    """Standardises each window and channel, with a learnt gain and shift, and undoes both on the forecast."""

    def __init__(self, inner: nn.Module, shape: Shape) -> None:
        super().__init__()
        self.inner = inner
        self.targets = shape.target_index
        self.gain = nn.Parameter(torch.ones(shape.n_channels))
        self.shift = nn.Parameter(torch.zeros(shape.n_channels))

    def forward(self, inputs: Tensor) -> Tensor:
        """Run the inner network on standardised windows, and return its forecasts on each window's own scale."""
        mean = inputs.mean(dim=1, keepdim=True)
        centred = inputs - mean
        deviation = torch.sqrt((centred * centred).mean(dim=1, keepdim=True) + EPSILON)
        forecasts = self.inner(centred / deviation * self.gain + self.shift)
        standardised = (forecasts - self.shift[self.targets]) / (self.gain[self.targets] + EPSILON**2)
        return standardised * deviation[:, :, self.targets] + mean[:, :, self.targets]
