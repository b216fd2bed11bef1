"""The settings that qbench gives Hydra's launchers."""

import os
import shutil

import pytest

from qbench._launch.launcher_settings import LauncherSettings
from qbench.config.composing import load
from qbench.errors import UserError

pytestmark = pytest.mark.usefixtures("elsewhere")
CHEAP = "model=least_squares"


@pytest.mark.parametrize(
    ("overrides", "written"),
    [
        ([], ["--mem=4GB"]),
        (["hydra.launcher.mem_per_cpu=2G"], ["--mem-per-cpu=2G"]),
        (["+hydra.launcher.additional_parameters.mem-per-gpu=3G"], ["--mem-per-gpu=3G"]),
    ],
)
@pytest.mark.slow
def test_slurm_is_sent_one_memory_limit(cli, tmp_path, monkeypatch, overrides, written):
    (tmp_path / "bin").mkdir()
    for name in ("srun", "sbatch"):
        (tmp_path / "bin" / name).write_text(f'#!/bin/sh\ncp "$1" {tmp_path}/script\nexit 1\n')
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}/bin{os.pathsep}{os.environ['PATH']}")
    cli("run", CHEAP, "hydra/launcher=slurm", *overrides, code=2)
    assert [word for word in (tmp_path / "script").read_text().split() if word.startswith("--mem")] == written


def test_two_memory_limits_of_the_users_own_are_refused():
    composed = load("launch", ["hydra/launcher=slurm", "hydra.launcher.mem_gb=4", "hydra.launcher.mem_per_cpu=2G"])
    with pytest.raises(UserError, match=r"mem_gb and hydra\.launcher\.mem_per_cpu"):
        LauncherSettings(composed).adjusted()


@pytest.mark.slow
def test_the_slurm_config_composes_and_a_missing_cluster_is_named(cli):
    if shutil.which("srun"):
        pytest.skip("this machine has SLURM")
    assert "srun" in cli("run", "-m", "model=persistence", "hydra/launcher=slurm", code=2)
