"""What qbench relies on in joblib and loky. If an upgrade fails this, change qbench/_launch/joblib_pool.py."""

import os

import psutil
import pytest

from qbench._launch.executor import Executor
from qbench._launch.hydra_app import hydra_environment
from qbench.config import config_loader
from qbench.config._hydra_compat import context_without_callbacks
from qbench.config.composing import load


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
