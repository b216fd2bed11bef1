"""Training a network that is one affine map of each target's past, such as Linear, NLinear and DLinear."""
