"""Compiled training of small networks, where the overhead of torch would exceed the arithmetic."""
