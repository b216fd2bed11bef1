import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from qbench import paths
from qbench.cli import main

# Tests run side by side, and threads that wait for a busy core are far slower than none.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Tests never download. A pretrained model is read from the hub's cache, or its tests skip.
os.environ["HF_HUB_OFFLINE"] = "1"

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


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    from qbench._tracking.store import open_client

    folder = tmp_path_factory.mktemp("empty-store")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QBENCH_HOME", str(folder))
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        open_client()
    return folder / "mlflow.db"


@pytest.fixture
def store(home, empty_database):
    """An MLflow client on this test's store. Its schema is copied in, since making one takes seconds."""
    from qbench._tracking.store import open_client

    home.mkdir()
    shutil.copy(empty_database, home)
    return open_client()


@pytest.fixture
def cli(store, capsys):
    """Runs the command in this process, checks its exit code, and returns all that it printed."""

    def run(*arguments, code=0):
        found = main([str(argument) for argument in arguments])
        printed = "".join(capsys.readouterr())
        assert found == code, printed
        return printed

    return run


@pytest.fixture
def mlflow_runs(store):
    return lambda query="": store.search_runs([entry.experiment_id for entry in store.search_experiments()], query)
