"""Models with a trainable quantum circuit."""
