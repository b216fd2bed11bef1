"""Seeding the global generators that users' code draws from."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np


def reseed(seed: int) -> None:
    """Seed Python's, NumPy's and, if it is loaded, torch's generator."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)


def generator_states() -> tuple[object, ...]:
    """Equal before and after some code if it drew nothing from the global generators."""
    parts = [*np.random.get_state(), *([torch.get_rng_state().numpy()] if (torch := sys.modules.get("torch")) else [])]
    return random.getstate(), *(np.asarray(part).tobytes() for part in parts)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """`reseed`, and put the generators back afterwards."""
    torch, python_state, numpy_state = sys.modules.get("torch"), random.getstate(), np.random.get_state()
    with torch.random.fork_rng(devices=[]) if torch else nullcontext():
        reseed(seed)
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)
