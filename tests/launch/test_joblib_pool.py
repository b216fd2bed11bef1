"""What qbench relies on in joblib and loky. If an upgrade fails this, change qbench/_launch/joblib_pool.py."""

import json
import os
import sys
from pathlib import Path

import psutil
import pytest

from qbench._launch.executor import Executor
from qbench._launch.fork_server import SETUP_VARIABLE
from qbench._launch.hydra_app import hydra_environment
from qbench.config import config_loader
from qbench.config._hydra_compat import context_without_callbacks
from qbench.config.composing import load
from tests.helpers.processes import start
from tests.helpers.stores import results


@pytest.mark.slow
def test_hydras_launcher_uses_the_workers_that_were_started_early_and_they_can_be_ended():
    executor = Executor(load("launch", ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.sweep.dir=."]))
    try:
        executor.pool.warm_up(["json"])
        executor.pool.wait_until_warm()
        early = {child.pid for child in psutil.Process().children()}
        called = executor.pool.call(os.getpid, [], lambda: None)
        with hydra_environment([]):
            returns = dict(executor.submit(context_without_callbacks(config_loader()), lambda _: os.getpid(), {0: []}))
    finally:
        executor.pool.end_workers()
    advice = "Update qbench/_launch/joblib_pool.py."
    assert called in early, f"loky's reusable executor is no longer the one that Parallel uses. {advice}"
    assert returns[0].return_value in early, f"Hydra's joblib launcher now starts workers of its own. {advice}"
    assert not psutil.pid_exists(called), f"Shutting down loky's executor no longer ends its workers. {advice}"


REPORTING_MODEL = """
    import json, os, signal
    from pathlib import Path
    import psutil
    import qbench

    class Reporting(qbench.Model):
        def __init__(self, dies):
            self.dies = dies

        def fit(self, train, validation=None):
            if "forkserver" not in " ".join(psutil.Process().parent().cmdline()):
                return
            if self.dies:
                os.kill(os.getpid(), signal.SIGKILL)
            Path(os.environ["QBENCH_HOME"], "variables.json").write_text(json.dumps(dict(os.environ)))

        def predict(self, inputs):
            return inputs[:, -1:]
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
def test_the_commands_workers_are_forked_with_its_environment_and_replaced_if_they_die(home, store, own):
    folder = own({"reporting.py": REPORTING_MODEL, "model/own.yaml": "_target_: reporting.Reporting\ndies: false"})[1]
    sweep = f"run -m -cd {folder} model=own model.dies=true,false hydra/launcher=joblib"
    code = start(home, sweep, LOKY_MAX_CPU_COUNT="2").wait()
    printed = home.with_suffix(".log").read_text()
    assert code == 1, f"loky no longer starts its workers through the fork server.\n{printed}"
    assert "dies=True: Its worker died" in printed
    assert len(results(home)) == 1
    variables = json.loads((home / "variables.json").read_text())
    assert variables["NUMBA_NUM_THREADS"] == os.environ.get("NUMBA_NUM_THREADS", "1")
    assert str(Path(os.__file__).parent) not in variables["PYTHONPATH"].split(os.pathsep)
    for name in ("PYTHONSAFEPATH", SETUP_VARIABLE):
        assert variables.get(name) == os.environ.get(name)
