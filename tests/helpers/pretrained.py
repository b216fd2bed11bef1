"""The small pretrained model that tests use."""

import importlib.util
from pathlib import Path

import pytest

TINY_CHRONOS = "amazon/chronos-bolt-tiny"


def tiny_chronos_folder():
    """Return the model's folder in the hub's cache, or skip the test."""
    if not importlib.util.find_spec("chronos"):
        pytest.skip("needs the `chronos` extra")
    from huggingface_hub import try_to_load_from_cache

    files = [try_to_load_from_cache(TINY_CHRONOS, name) for name in ("config.json", "model.safetensors")]
    if not all(isinstance(file, str) for file in files):
        pytest.skip(f"needs the weights: hf download {TINY_CHRONOS} config.json model.safetensors")
    return Path(files[0]).parent
