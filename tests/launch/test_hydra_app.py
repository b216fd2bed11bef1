"""`qbench run` as a Hydra app. Where it can be, the oracle is a plain Hydra app that is given the same command."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import hydra
import pytest
import yaml
from hydra.core.plugins import Plugins

from qbench import paths
from tests.helpers.folders import CASES

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("elsewhere")]
OWN = CASES / "own"
CHEAP = "model=least_squares"
CALLBACK = """
from hydra.experimental.callback import Callback

class Diary(Callback):
    def __init__(self, file):
        self.file = file

    def note(self, *words):
        with open(self.file, "a") as stream:
            print(*words, file=stream)

    def on_run_start(self, config, **_): self.note("run start")
    def on_run_end(self, config, **_): self.note("run end")
    def on_multirun_start(self, config, **_): self.note("sweep start")
    def on_multirun_end(self, config, **_): self.note("sweep end")
    def on_job_start(self, config, **_): self.note("job start", config.dataset.lookback)
    def on_job_end(self, config, job_return, **_): self.note("job end", job_return.status.name)
"""
PLUGINS = """
from hydra._internal.core_plugins.basic_launcher import BasicLauncher
from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper

class Loud(BasicLauncher):
    def launch(self, job_overrides, initial_job_idx):
        print("launching", list(map(list, job_overrides)))
        return super().launch(job_overrides, initial_job_idx)

class Climb(Sweeper):
    def setup(self, *, hydra_context, task_function, config):
        self.launcher = Plugins.instance().instantiate_launcher(
            hydra_context=hydra_context, task_function=task_function, config=config
        )

    def sweep(self, arguments):
        jobs = [self.launcher.launch([[*arguments, f"dataset.lookback={n + 1}"]], n)[0] for n in range(2)]
        print("returned", [job.return_value for job in jobs])
"""


@pytest.fixture
def plain_app(capsys, monkeypatch):
    def run(*arguments):
        @hydra.main(str(paths.shipped("conf")), "config", version_base="1.3")
        def app(config):
            return None

        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", ["qbench", *map(str, arguments)])
            patch.setattr("logging.root.handlers", [])
            patch.setattr("logging.root.level", 30)
            app()
        return capsys.readouterr().out

    return run


def results(home):
    return [json.loads(file.read_text()) for file in home.glob("runs/*/result.json")]


def hydras_files(folder):
    names = {str(file.relative_to(folder)) for file in Path(folder).rglob("*") if file.suffix in (".yaml", ".log")}
    return {
        name: Path(folder, name).read_text() if name.endswith(("config.yaml", "overrides.yaml")) else ""
        for name in names
    }


@pytest.mark.parametrize(
    "arguments",
    [
        [CHEAP, "hydra.run.dir={}"],
        [CHEAP, "hydra.run.dir={}", "hydra.output_subdir=.kept", "hydra.job.name=mine", "hydra.job.chdir=true"],
        ["-m", "-cd", OWN, "+experiment=grid", "hydra.sweep.dir={}"],
        ["-cd", OWN, "+experiment=grid", CHEAP, "hydra.sweep.dir={}", "hydra.sweep.subdir=s${{seed}}"],
        ["-m", "model=glob(least_squares*)", "hydra.sweep.dir={}", "hydra.sweeper.max_batch_size=1"],
    ],
)
def test_run_and_sweep_folders_are_a_plain_apps_the_first_time_and_when_reused(cli, plain_app, arguments):
    plain_app(*(str(word).format("plain") for word in arguments))
    for folder in ("first", "again"):
        printed = cli("run", *(str(word).format(folder) for word in arguments))
        assert hydras_files(folder) == hydras_files("plain") != {}
        assert list(Path(folder).rglob("result.json"))
    assert "0 to do" in printed


@pytest.mark.parametrize(
    "arguments",
    [
        "--cfg job model=mlp",
        "--cfg job --resolve dataset=lorenz",
        "-c job -p model",
        "--cfg hydra -p hydra.launcher hydra/launcher=slurm",
        "--info defaults-tree",
        "-cn launch --cfg job",
    ],
)
def test_what_hydra_shows_is_a_plain_apps(cli, plain_app, arguments):
    assert cli("run", *arguments.split()) == plain_app(*arguments.split()) != ""


def test_a_bare_cfg_is_resolved_and_shows_each_run_of_a_sweep(cli):
    shown = list(yaml.safe_load_all(cli("run", "--cfg", "model=glob(*linear)", "-m", "+where=${hydra:runtime.cwd}")))
    assert [(config["model"]["name"], config["where"]) for config in shown] == [
        (name, os.getcwd()) for name in ("dlinear", "linear", "nlinear")
    ]


def test_an_experiment_file_sweeps_through_its_own_launcher(cli, home):
    cli("run", "-m", "-cd", OWN, "+experiment=cluster", "hydra.sweep.dir=sweep")
    assert sorted(result["name"].split()[2] for result in results(home)) == ["lorenz", "mackey_glass"]
    assert len(list(Path("sweep/.submitit").glob("*/*result.pkl"))) == 2


def test_only_unfinished_jobs_are_launched_and_they_keep_their_numbers(cli):
    cli("run", CHEAP, "dataset.lookback=2")
    printed = cli("run", "-m", CHEAP, "dataset.lookback=1,2,3", "hydra.sweep.dir=sweep", "output_dir=out")
    assert "Launching 2 jobs" in printed
    for number in range(3):
        assert (
            yaml.safe_load(Path(f"sweep/{number}/.hydra/config.yaml").read_text())["dataset"]["lookback"] == number + 1
        )
        assert json.loads(Path(f"out/{number}/result.json").read_text())["n_parameters"] == number + 2


@pytest.mark.parametrize("arguments", [["dataset.lookback=2"], ["-m", "dataset.lookback=1,2"]])
def test_callbacks_are_called_as_in_a_plain_app(cli, plain_app, own, arguments):
    folder = own({"diary.py": CALLBACK})
    for name, app in (("ours", lambda *words: cli("run", *words)), ("plain", plain_app)):
        app(*folder, *arguments, CHEAP, f"+hydra.callbacks.diary={{_target_:diary.Diary,file:{name}}}")
    assert Path("ours").read_text() == Path("plain").read_text()


def test_a_failed_job_is_one_to_callbacks_and_later_batches_still_run(cli, own, home):
    diary = "+hydra.callbacks.diary={_target_:diary.Diary,file:diary}"
    sweep = ["-m", "model=clear_sky_persistence,least_squares", "hydra.sweeper.max_batch_size=1"]
    assert "1 of 2 run(s) failed" in cli("run", *own({"diary.py": CALLBACK}), *sweep, diary, code=2)
    assert [line for line in Path("diary").read_text().splitlines() if "job end" in line] == [
        "job end FAILED",
        "job end COMPLETED",
    ]


def test_a_job_runs_the_config_that_it_has_in_the_worker(cli, home, monkeypatch):
    monkeypatch.delenv("LOOKBACK", raising=False)
    lookback = "dataset.lookback='${oc.decode:${oc.env:LOOKBACK,1}}'"
    cli("run", "-m", CHEAP, lookback, "+hydra.job.env_set.LOOKBACK='3'", "output_dir=${hydra:runtime.output_dir}/copy")
    assert [result["n_parameters"] for result in results(home)] == [4]
    assert len(list(home.glob("multirun/*/*/0/copy/forecasts.csv"))) == 1


def test_a_job_that_changes_directory_still_finds_the_users_file_and_store(cli, monkeypatch, home):
    shutil.copy(OWN.parent / "plain.csv", "my data.csv")
    monkeypatch.setenv("QBENCH_HOME", home.name)
    cli("run", "-m", CHEAP, "dataset=file", "dataset.path=my data.csv", "dataset.lookback=1,2", "hydra.job.chdir=true")
    assert len(results(home)) == 2


def test_sweeper_and_launcher_plugins_get_the_jobs_and_their_values(cli, own, home, monkeypatch):
    folder = own(
        {
            "hydra_plugins/mine.py": PLUGINS,
            "hydra/launcher/loud.yaml": "_target_: hydra_plugins.mine.Loud",
            "hydra/sweeper/climb.yaml": "_target_: hydra_plugins.mine.Climb",
        }
    )
    monkeypatch.syspath_prepend(folder[1])
    for name in ("Loud", "Climb"):  # Hydra looks for plug-ins once in a process
        Plugins.instance().register(getattr(importlib.import_module("hydra_plugins.mine"), name))
    printed = cli("run", "-m", *folder, CHEAP, "hydra/launcher=loud", "hydra/sweeper=climb", "sweep_metric=mae")
    assert "launching [['model=least_squares', 'sweep_metric=mae', 'dataset.lookback=2']]" in printed
    errors = [result["metrics"]["mae"] for result in sorted(results(home), key=lambda found: found["n_parameters"])]
    assert f"returned {errors}" in printed


def test_an_unknown_launcher_gets_all_of_a_partly_finished_sweep_at_once(cli, own, home, monkeypatch):
    folder = own({"hydra_plugins/mine.py": PLUGINS, "hydra/launcher/loud.yaml": "_target_: hydra_plugins.mine.Loud"})
    monkeypatch.syspath_prepend(folder[1])
    Plugins.instance().register(importlib.import_module("hydra_plugins.mine").Loud)
    cli("run", CHEAP, "dataset.lookback=2")
    printed = cli("run", "-m", *folder, CHEAP, "dataset.lookback=1,2,3", "hydra/launcher=loud", "hydra.sweep.dir=sweep")
    assert f"launching {[[CHEAP, f'dataset.lookback={n}'] for n in (1, 2, 3)]}" in printed
    assert "1 finished earlier, 2 to do" in printed
    assert [json.loads(Path(f"sweep/{n}/result.json").read_text())["n_parameters"] for n in range(3)] == [2, 3, 4]


def test_a_primary_config_and_a_search_path_of_the_users_own(cli, own, home, tmp_path):
    folder = own(
        {
            "mine.yaml": "defaults: [config, _self_]\ndataset: {lookback: 2}",
            "more/model/mine.yaml": "defaults: [least_squares]",
        }
    )
    searchpath = f"hydra.searchpath=[file://{tmp_path}/own/more]"
    cli("run", *folder, "--config-name", "mine", searchpath, "model=mine")
    assert "0 to do" in cli("run", "-cp", "own", "-cn", "mine", searchpath, "model=mine")
    assert [result["n_parameters"] for result in results(home)] == [3]


def test_a_sweeps_settings_are_not_dropped_silently_from_a_single_run(cli):
    printed = cli("run", "-cd", OWN, "+experiment=grid", CHEAP, "hydra.mode=RUN", "hydra.sweep.dir=x")
    assert "hydra.sweeper.params is for sweeps" in printed
    assert "hydra.sweep.dir is for sweeps" in printed


def test_each_key_that_nothing_reads_gets_a_warning_and_changes_no_result(cli):
    cli("run", "model=mlp", "trainer.epochs=1")
    extra = ["+model.hiden=3", "+dataset.split.tset=1", "+mine.rate=0.001", "trainer.learning_rate=${mine.rate}"]
    printed = cli("run", "-cd", OWN, "+experiment=typo", "trainer.epochs=1", *extra)
    warnings = [line.split() for line in printed.splitlines() if "Nothing reads" in line]
    assert {words[6]: words[-1] for words in warnings} == {
        "epochs.": "trainer.epochs.",
        "dataset.look_back.": "dataset.lookback.",
        "dataset.split.tset.": "dataset.split.test.",
        "model.hiden.": "model.hidden.",
    }
    assert "0 to do" in printed


@pytest.mark.parametrize(
    "command",
    ["run -m model=qnn,mlp", "reproduce qnn-ablations models=[hqnn] settings=[lorenz] seeds=1 hydra/launcher=basic"],
)
def test_a_command_whose_runs_are_stored_loads_neither_torch_nor_pennylane(cli, command):
    arguments = [*command.split(), "trainer.epochs=1"]
    cli(*arguments)
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qbench", *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "0 to do" in done.stderr, "pandas" in imported) == (0, True, True)
    assert not imported & {"torch", "pennylane", "numba"}
