"""Sharing computed features between the fits of one run: its rolling origins, its tuning trials and its refit.

Three rules keep a cached value from being stale. The cache lasts only for one run, in which the code, the files and
the seed are fixed. An entry belongs to a digest of the model's class, options and attributes, less the readout's. And
it is found by the exact values of the scaled inputs, so a change of scaling finds nothing.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

from qbench.models._default_state import CONSTRUCTION, FILES
from qbench.models._device import Device
from qbench.models.base import Model

MOST_BYTES = 256_000_000
BYTES_FOR_AN_ENTRY = 200  # what Python needs beside the numbers

# What a model's features must not depend on, so that fits which differ only in these can share them.
OF_THE_READOUT = ("ridge", "intercept", "max_readout_gb", "readout_weights")
NOT_OF_THE_FEATURES = (*OF_THE_READOUT, "series_scales", "history", "diagnostics", CONSTRUCTION, FILES)


class FeatureCache:
    """Values by key, in at most `MOST_BYTES`. It is emptied when it is full."""

    def __init__(self) -> None:
        self._entries: dict[Any, tuple[Any, int]] = {}
        self._n_bytes = 0
        # A digest names a function or class by its address, which no other may take while the cache lasts.
        self._named: dict[int, Any] = {}

    def get(self, key: Any) -> Any:
        """Return the value under a key, or None."""
        entry = self._entries.get(key)
        return None if entry is None else entry[0]

    def put(self, key: Any, value: Any, n_bytes: int) -> None:
        """Keep a value that takes `n_bytes`, unless that is more than the whole cache."""
        n_bytes += BYTES_FOR_AN_ENTRY
        self._n_bytes -= self._entries.pop(key, (None, 0))[1]
        if n_bytes > MOST_BYTES:
            return
        if self._n_bytes + n_bytes > MOST_BYTES:
            self._entries.clear()
            self._n_bytes = 0
        self._entries[key] = value, n_bytes
        self._n_bytes += n_bytes

    def digest(self, model: Model) -> bytes | None:
        """Summarise all that a model's features may depend on, or return None if they must not be shared."""
        if model.samples_shots:
            return None
        described: list[Any] = [type(model)]
        for values in (vars(model)[CONSTRUCTION].options, vars(model)):
            described.append({name: value for name, value in values.items() if name not in NOT_OF_THE_FEATURES})
        digest = hashlib.sha256()
        try:
            _Describer(digest, self._named).dump(described)
        except Exception:  # an attribute may be anything, such as a lock, whose changes cannot be seen
            return None
        return digest.digest()


class _Describer(pickle.Pickler):
    """Feeds values to a hash. Nothing is ever unpickled."""

    def __init__(self, digest: Any, named: dict[int, Any]) -> None:
        super().__init__(SimpleNamespace(write=digest.update), pickle.HIGHEST_PROTOCOL)
        self._named = named

    def persistent_id(self, value: Any) -> Any:
        """Describe what pickle would refuse, as it does a lambda, or would describe by its address, as a tensor."""
        # A device that remembers is the same whatever its generator has drawn, so each window is measured once.
        if isinstance(value, FunctionType | type | ModuleType) or (isinstance(value, Device) and value.remembers):
            self._named[id(value)] = value
            return id(value)
        torch = sys.modules.get("torch")
        if torch and isinstance(value, torch.Tensor):
            return [value.numpy(force=True)]
        return None


_cache: ContextVar[FeatureCache | None] = ContextVar("feature_cache", default=None)


def current_cache() -> FeatureCache | None:
    """Return the cache of the run that is under way, if there is one."""
    return _cache.get()


def run_cache() -> FeatureCache:
    """Return a cache that the fits of one run share. Outside a run, each call returns an empty one.

    A key must hold all that its value depends on, since tuning trials have other options and origins other scaling.
    """
    return current_cache() or FeatureCache()


@contextmanager
def sharing_features() -> Iterator[None]:
    """Let the models that are fitted within the block share their features. An enclosing block's cache is kept."""
    token = _cache.set(_cache.get() or FeatureCache())
    try:
        yield
    finally:
        _cache.reset(token)


@contextmanager
def computing_features_anew() -> Iterator[None]:
    """Use no cache within the block. One would hide from a check that features depend on the rest of their batch."""
    token = _cache.set(None)
    try:
        yield
    finally:
        _cache.reset(token)
