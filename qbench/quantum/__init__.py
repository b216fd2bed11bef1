"""Circuits, written once in PennyLane, and the back ends that run them."""
