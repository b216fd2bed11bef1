"""Dense layers that train in 16 bits under `trainer.matmul_precision=medium`, where torch alone would not."""

import torch
from torch import Tensor, nn

from qbench.training._affine.layer import AffineLayer, AffineMap
from qbench.training._products import Product, has_unused_bfloat16, wants_fast_product


def affine(bias: Tensor, left: Tensor, right: Tensor) -> Tensor:
    """Return `bias + left @ right`, with the product in 16 bits where that is allowed and quicker."""
    is_allowed = left.dtype == torch.float32 and left.is_cpu and torch.get_float32_matmul_precision() == "medium"
    if is_allowed and has_unused_bfloat16():
        return (left.bfloat16() @ right.bfloat16()).float().add_(bias)
    if wants_fast_product(left, right):
        return Product.apply(left, right).add_(bias)
    return torch.addmm(bias, left, right)


class Dense(nn.Linear, AffineLayer):
    """A linear layer that multiplies through `affine`."""

    def forward(self, input: Tensor) -> Tensor:
        """Apply the layer to `[row, feature]` inputs, the only shape that it takes."""
        return affine(self.bias, input, self.weight.T)

    def affine_map(self) -> AffineMap:
        """Return the weights, whose sums are what a row's last value is multiplied by when it is taken out."""
        return AffineMap(self.weight, self.weight.sum(dim=1), self.bias)

    def parameter_gradients(self, of_map: AffineMap) -> list[Tensor]:
        """Return the gradients of the weights and the bias."""
        return [of_map.weight.add_(of_map.gain[:, None]), of_map.bias]


class FewInputsLinear(nn.Linear):
    """A linear layer from a few features to many, whose gradient torch computes several times faster than nn.Linear's.

    It is never rounded to 16 bits, which would save nothing.
    """

    def forward(self, input: Tensor) -> Tensor:
        """Apply the layer to `[row, feature]` inputs."""
        # The weights' gradient is laid out like this copy, with long rows, which suits the matrix product's kernels.
        return torch.addmm(self.bias, input, self.weight.T.contiguous())
