"""Classical neural networks, and the layers that they share."""
