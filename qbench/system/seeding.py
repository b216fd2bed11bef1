"""Seeding the global generators that users' code draws from."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

import numpy as np

_draws: ContextVar[list[int] | None] = ContextVar("draws", default=None)


def seed_in_32_bits(seed: int) -> int:
    """Fit a run's seed to a library that takes only 32 bits, as Optuna does. A seed that fits stays as it is."""
    return seed % 2**32


def reseed(seed: int) -> None:
    """Seed Python's, NumPy's and, if it is loaded, torch's generator."""
    random.seed(seed)
    np.random.seed(seed_in_32_bits(seed))
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)


def generator_states() -> tuple[object, ...]:
    """Return the states of the global generators. They are equal before and after code that drew nothing."""
    parts = list(np.random.get_state())
    if torch := sys.modules.get("torch"):
        parts.append(torch.get_rng_state().numpy())
    return random.getstate(), *(np.asarray(part).tobytes() for part in parts)


@contextmanager
def noting_draws() -> Iterator[list[int]]:
    """Yield a list that gains the seed of each `seeded` block, within this one, that draws from a global generator."""
    draws: list[int] = []
    token = _draws.set(draws)
    try:
        yield draws
    finally:
        _draws.reset(token)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators for a block of code, and put their states back afterwards."""
    torch = sys.modules.get("torch")
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    with torch.random.fork_rng(devices=[]) if torch else nullcontext():
        reseed(seed)
        draws = _draws.get()
        before = None if draws is None else generator_states()
        try:
            yield
        finally:
            if draws is not None and generator_states() != before:
                draws.append(seed)
            random.setstate(python_state)
            np.random.set_state(numpy_state)
