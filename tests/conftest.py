import os
from pathlib import Path

import pytest
from hypothesis import settings

from qbench import paths

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Every test gets an empty store, and a mirror so that nothing is downloaded."""
    monkeypatch.setenv("QBENCH_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.setenv("QBENCH_DATA_MIRROR", str(paths.data_mirror() or tmp_path / "no-mirror"))
    return tmp_path / "home"


@pytest.fixture
def mirror(home):
    folder = paths.data_mirror()
    if not folder.is_dir():
        pytest.skip("needs the real datasets: set QBENCH_DATA_MIRROR to a folder of them")
    return folder


@pytest.fixture
def samples():
    folder = os.environ.get("QBENCH_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs publishers' own exports: set QBENCH_SAMPLES to a folder of them")
    return Path(folder).resolve()
