import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def frame():
    """Two noisy waves, of which `y` is forecast."""
    steps = np.arange(200)
    noise = np.random.default_rng(0).normal(0, 0.1, (2, len(steps)))
    return pd.DataFrame({"y": 3 + np.sin(steps / 2) + noise[0], "x": np.cos(steps / 2) + noise[1]})
