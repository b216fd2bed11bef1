"""Hydra's own files replace only those that it wrote for qbench."""

from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("elsewhere")]
RUN = ("run", "model=persistence")
HERE = ("hydra.run.dir=.", "hydra.output_subdir=.")
MINE = "mine: 1\n"


def write_mine(name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(MINE)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("config.yaml", HERE),
        ("hydra.yaml", HERE),
        ("overrides.yaml", HERE),
        ("theirs/.hydra/config.yaml", ["hydra.run.dir=theirs"]),
        ("config.yaml", ["hydra.output_subdir=${hydra:runtime.cwd}"]),
        ("multirun.yaml", ["-m", "hydra.sweep.dir=."]),
        ("1/config.yaml", ["-m", "dataset.lookback=1,2", "hydra.sweep.dir=.", "hydra.output_subdir=."]),
        (
            "seed=1/.hydra/config.yaml",
            [
                *("-m", "seed=0,1", "hydra.sweep.dir=.", "hydra.sweep.subdir=${hydra.job.override_dirname}"),
                "hydra.job.config.override_dirname.exclude_keys=[model]",
            ],
        ),
    ],
)
def test_a_users_file_in_hydras_way_is_named_and_kept_before_any_work(cli, home, name, arguments):
    write_mine(name)
    assert f"{Path(name).resolve()} is in the way" in cli(*RUN, *arguments, code=2)
    assert Path(name).read_text() == MINE
    assert not (home / "runs").exists()


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (HERE, "config.yaml"),
        (["-m", "hydra.sweep.dir=."], "multirun.yaml"),
        (["-m", "hydra.sweep.dir=."], "0/.hydra/config.yaml"),
    ],
)
@pytest.mark.parametrize("has_manifests", [True, False], ids=["written now", "written by an earlier release"])
def test_its_own_files_are_replaced_until_the_user_edits_one(cli, arguments, name, has_manifests):
    def run(*more, code=0):
        for manifest in [] if has_manifests else list(Path().rglob(".qbench-hydra-*")):
            manifest.unlink()
        return cli(*RUN, *arguments, *more, code=code)

    run()
    run("seed=7")
    assert "seed: 7" in Path(name).read_text()
    edited = Path(name).read_text() + "# my note\n"
    Path(name).write_text(edited)
    assert name in run(code=2)
    assert Path(name).read_text() == edited


def test_a_table_leaves_the_users_multirun_file_alone(cli):
    write_mine("multirun.yaml")
    cli("reproduce", "lorenz", "models=[persistence]", "hydra/launcher=basic", "hydra.sweep.dir=.")
    assert Path("multirun.yaml").read_text() == MINE


def test_the_default_folders_need_no_record(cli, home):
    cli(*RUN)
    cli(*RUN, "-m")
    assert len(list(home.rglob("hydra.yaml"))) == 2
    assert not list(home.rglob(".qbench-hydra-*"))
