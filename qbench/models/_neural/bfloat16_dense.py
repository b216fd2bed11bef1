"""Dense layers that train in bfloat16 under `trainer.matmul_precision=medium`, where torch alone would not."""

from functools import cache

import torch
from torch import Tensor, nn


def affine(bias: Tensor, left: Tensor, right: Tensor) -> Tensor:
    """Return `bias + left @ right`, with the product in bfloat16 where that is allowed and quicker."""
    is_allowed = left.dtype == torch.float32 and left.is_cpu and torch.get_float32_matmul_precision() == "medium"
    if is_allowed and has_unused_bfloat16():
        return (left.bfloat16() @ right.bfloat16()).float().add_(bias)
    return torch.addmm(bias, left, right)


@cache
def has_unused_bfloat16() -> bool:
    """Say whether this CPU has bfloat16 instructions that torch would leave unused.

    torch lowers the precision only with AMX. AVX-512's bfloat16, as on AMD's Zen 4, also halves the time.
    """
    features = torch.cpu.get_capabilities()
    return bool(features.get("avx512_bf16")) and not features.get("amx_bf16")


class Dense(nn.Linear):
    """A linear layer that multiplies through `affine`."""

    def forward(self, input: Tensor) -> Tensor:
        """Apply the layer to `[row, feature]` inputs, the only shape that it takes."""
        return affine(self.bias, input, self.weight.T)
