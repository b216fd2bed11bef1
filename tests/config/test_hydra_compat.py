"""Each thing inside Hydra that qbench relies on. If an upgrade fails one, change qbench/config/_hydra_compat.py."""

import re
from pathlib import Path

import pytest
import yaml

from qbench import paths
from qbench._launch.hydra_app import hydra_environment, run_hydra_app
from qbench._launch.launcher_settings import SHIPPED_MEM_GB
from qbench.config import _hydra_compat as compat
from qbench.config import config_loader, parse_overrides
from qbench.config.composing import load
from qbench.errors import UserError


def changed(what):
    return f"Hydra has changed {what}. Update qbench/config/_hydra_compat.py."


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def launch(task, overrides, *settings):
    """Launch jobs of the small `launch` config into ./sweep, each in a folder named for its number."""
    composed = load("launch", ["hydra.sweep.dir=sweep", "hydra.sweep.subdir=${hydra.job.num}", *settings])
    with hydra_environment([]):
        return compat.launch_jobs(compat.context_without_callbacks(config_loader()), task, composed, overrides)


def test_no_other_module_imports_hydra_and_none_imports_mock():
    sources = {file.relative_to(paths.PACKAGE).as_posix(): file.read_text() for file in paths.PACKAGE.rglob("*.py")}
    importers = [name for name, text in sources.items() if re.search(r"(?m)^\s*(from|import) hydra\b", text)]
    assert importers == ["config/_hydra_compat.py"]
    assert [name for name, text in sources.items() if re.search(r"(?m)^\s*(from|import) unittest", text)] == []


@pytest.mark.parametrize(
    ("name", "kind"),
    [("basic", "basic"), ("joblib", "joblib"), ("submitit_local", "submitit_local"), ("submitit_slurm", "slurm")],
)
def test_each_launcher_is_known_by_its_target(name, kind):
    target = load("launch", [f"hydra/launcher={name}"]).hydra.launcher._target_
    assert compat.LAUNCHER_KINDS.get(target) == kind, changed(f"the class of the {name} launcher")


def test_the_default_values_that_qbench_replaces():
    local, joblib, slurm = (
        load("launch", [f"hydra/launcher={name}"]).hydra.launcher for name in ("submitit_local", "joblib", "slurm")
    )
    assert local.timeout_min == compat.SUBMITIT_DEFAULT_MINUTES, changed("submitit's default time limit")
    assert (joblib.n_jobs, joblib.batch_size) == (-1, "auto"), changed("the joblib launcher's defaults")
    assert slurm.mem_gb == SHIPPED_MEM_GB, "conf/hydra/launcher/slurm.yaml and SHIPPED_MEM_GB differ."


@pytest.mark.parametrize(
    ("override", "reader", "expected"),
    [
        ("nope=1", compat.unknown_key, "nope"),
        ("evaluation=nope", compat.unknown_option, ("evaluation", "nope", ["holdout", "rolling"])),
        ("seed=1,2", compat.swept_override, "seed=1,2"),
        ("seed=range(2)", compat.swept_override, "seed=range(2)"),
    ],
)
def test_the_facts_in_its_error_messages_are_found(override, reader, expected):
    with pytest.raises(compat.HydraException) as raised:
        compat.load_config(config_loader(), "config", [override])
    assert reader(str(raised.value)) == expected, changed(f"this message: {raised.value}")


@pytest.mark.parametrize("override", ["+hydra.sweeper.params.share=1", "+hydra.sweeper.params={share:1}"])
def test_a_key_below_a_null_is_the_users_mistake(override):
    with pytest.raises((UserError, AssertionError, AttributeError)) as raised:
        load("launch", [override])
    assert isinstance(raised.value, UserError), changed(f"this message: {raised.value}")


@pytest.mark.parametrize("override", ["model=nope", "seed=[1", "model.depth.x=1"])
def test_the_details_that_end_its_error_messages_are_cut(override):
    with pytest.raises(compat.HydraException) as raised:
        compat.load_config(config_loader(), "config", [override])
    short = compat.without_details(str(raised.value))
    assert not re.search("provider=|https:|object_type", short), changed(f"this message: {raised.value}")


@pytest.mark.parametrize(
    "arguments",
    [["--run", "--multirun"], ["--resolve"], ["--shell-completion"], ["--shell-completion", "install=nope"]],
)
def test_flags_that_do_not_go_together_are_the_users_mistake(arguments):
    with pytest.raises(ValueError) as raised:
        run_hydra_app(arguments, "launch", [])
    assert isinstance(raised.value, UserError), changed(f"this message: {raised.value}")


def test_a_single_run_is_announced_before_its_files_are_written_where_qbench_expects():
    seen = {}

    def before(composed):
        seen["folders"] = compat.place_job(composed, None)
        seen["early files"] = list(Path().glob("job"))

    def task(_):
        seen["running"] = compat.job_folders(compat.running_job())

    run_hydra_app(["hydra.run.dir=job", "hydra.output_subdir=kept"], "launch", [], task, before_single_run=before)
    assert seen.get("early files") == [], changed("how a single run calls run_job")
    assert seen["folders"] == seen["running"], changed("how it names a job's folders")
    written = {file.name for file in seen["folders"].configs.iterdir()}
    expected = {compat.JOB_CONFIG_FILE, compat.HYDRA_CONFIG_FILE, compat.OVERRIDES_FILE}
    assert written == expected, changed("the files that it writes for a job")


def test_the_grid_sweeper_takes_our_launcher_and_our_check_of_its_jobs():
    events = []

    class Launcher:
        def launch(self, job_overrides, initial_job_idx):
            events.append(("launch", initial_job_idx, job_overrides))
            return [compat.completed_job() for _ in job_overrides]

    def check(overrides):
        events.append(("check", overrides, [file.name for file in Path("sweep").iterdir()]))

    def make_launcher(context, composed):
        assert compat.is_grid_sweep(composed), changed("the class of its grid sweeper")
        events.append(("make", compat.grid_arguments(composed), Path("sweep").exists()))
        compat.check_jobs_with(context, check)
        return Launcher()

    Path("grid.yaml").write_text("defaults: [launch, _self_]\nhydra: {sweeper: {params: {share: '1,2'}}}")
    run_hydra_app(["--multirun", "hydra.sweep.dir=sweep", "share=3"], "grid", [Path.cwd()], make_launcher=make_launcher)
    assert events == [
        ("make", ["share=1,2", "share=3"], False),
        ("check", ["share=3"], [compat.SWEEP_CONFIG_FILE]),
        ("launch", 0, [["share=3"]]),
    ], changed("the order in which a sweeper gets its launcher, writes its file, and checks and launches its jobs")
    assert compat.Plugins.instantiate_launcher is compat.instantiate_launcher


def test_a_jobs_error_value_and_folder_are_read_from_what_the_launcher_returns(capsys):
    good, bad = launch(lambda config: 1 / config.share, {0: ["share=2"], 1: ["share=0"]})
    assert compat.job_error(good) is None
    assert isinstance(compat.job_error(bad), ZeroDivisionError), changed("JobReturn._return_value")
    assert compat.returned_folder(good) == Path("sweep/0").resolve(), changed("JobReturn.hydra_cfg")
    assert compat.completed_job(0.5).return_value == good.return_value, changed("JobReturn.return_value")
    assert "Error executing job" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("launcher", "job_id"),
    [
        ("basic", "{}"),
        pytest.param("joblib", "qbench_{}", marks=pytest.mark.slow),
        pytest.param("submitit_local", r"\d{{2,}}", marks=pytest.mark.slow),
    ],
)
def test_jobs_whose_numbers_have_gaps_keep_their_numbers_ids_and_folders(launcher, job_id):
    settings = [f"hydra/launcher={launcher}", "hydra.output_subdir=kept"]
    if launcher == "joblib":
        settings.append("hydra.launcher.n_jobs=1")
    returns = launch(lambda config: config.share, {1: ["share=10"], 4: ["share=40"]}, *settings)
    assert [returned.return_value for returned in returns] == [10, 40]
    assert sorted(folder.name for folder in Path("sweep").glob("[!.]*")) == ["1", "4"], changed(
        "how launchers run jobs"
    )
    for number in (1, 4):
        saved = yaml.safe_load(Path(f"sweep/{number}/kept/hydra.yaml").read_text())["hydra"]
        assert (saved["job"]["num"], saved["overrides"]["task"]) == (number, [f"share={10 * number}"])
        assert re.fullmatch(job_id.format(number), saved["job"]["id"]), changed(f"the ids of {launcher}'s jobs")


def test_a_range_is_counted_without_being_listed():
    (override,) = parse_overrides(["seed=shuffle(range(3,1000000000000))"])
    assert next(compat.lazy_sweep_values(override)) == 3, changed("RangeSweep.range")


def test_an_override_applied_afterwards_gives_what_composing_with_it_does():
    later = load("config", ["model=qnn"])
    compat.apply_override(later, "model.depth=7")
    assert later.model == load("config", ["model=qnn", "model.depth=7"]).model, changed("how overrides are applied")
    assert load("config", ["model=qnn"]).model.depth != 7  # each caller gets a copy of a remembered config
    with pytest.raises(compat.HydraException) as raised:
        compat.apply_override(later, "model.no_such_key=1")
    assert compat.unknown_key(str(raised.value)) == "model.no_such_key", changed("its message for an unknown key")
