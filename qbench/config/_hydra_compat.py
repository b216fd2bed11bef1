"""Everything that qbench needs from inside Hydra. No other module imports Hydra.

Hydra promises to keep little more than `hydra.main`. The classes, messages and defaults used here may change in any
release, so tests/config/test_hydra_compat.py checks each one. Importing Hydra is slow: modules that `qbench --help`
or `qbench list` loads import this one inside their functions.
"""

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

import hydra
from hydra._internal import hydra as hydra_main_module
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.conf import HydraConf
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn as JobReturn
from hydra.core.utils import JobRuntime, JobStatus, run_job
from hydra.core.utils import env_override as env_override
from hydra.errors import HydraException as HydraException
from hydra.errors import OverrideParseException as OverrideParseException
from hydra.plugins.launcher import Launcher as Launcher
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import HydraContext as HydraContext
from hydra.types import RunMode
from omegaconf import OmegaConf, open_dict

from qbench import paths
from qbench.errors import UserError

VERSION_BASE = "1.3"
GRID_SWEEPER = "hydra._internal.core_plugins.basic_sweeper.BasicSweeper"
# qbench's short name for each launcher that it is installed with, by the launcher's `_target_`.
LAUNCHER_KINDS = {
    "hydra._internal.core_plugins.basic_launcher.BasicLauncher": "basic",
    "hydra_plugins.hydra_joblib_launcher.joblib_launcher.JoblibLauncher": "joblib",
    "hydra_plugins.hydra_submitit_launcher.submitit_launcher.LocalLauncher": "submitit_local",
    "hydra_plugins.hydra_submitit_launcher.submitit_launcher.SlurmLauncher": "slurm",
}
SUBMITIT_DEFAULT_MINUTES = 60
# What Hydra writes without asking: in each job's `output_subdir`, and in a sweep's folder.
JOB_CONFIG_FILE, HYDRA_CONFIG_FILE, OVERRIDES_FILE = "config.yaml", "hydra.yaml", "overrides.yaml"
SWEEP_CONFIG_FILE = "multirun.yaml"
# Hydra raises a plain ValueError for flags that do not go together. These are the starts of its messages.
FLAG_MISTAKES = ("Only one of --", "The --resolve", "Expecting one sub", "No completion")

# Called with a job's config.
Task = Callable[[Any], Any]
# Given Hydra's context and the sweep's config, returns the launcher that the sweeper is to use.
MakeLauncher = Callable[[Any, Any], Any]

# Hydra's own method, which `run_app` replaces for a while.
instantiate_launcher = Plugins.instantiate_launcher
_users_folders: ContextVar[Sequence[Path]] = ContextVar("users_folders", default=())


# Composing configs


class UsersFolders(SearchPathPlugin):
    """Gives Hydra several config folders, where its own `--config-dir` takes one."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        """Append the folders that `fresh_hydra` was given."""
        for folder in _users_folders.get():
            search_path.append("command-line", f"file://{folder}")


@contextmanager
def fresh_hydra(config_dirs: Sequence[Path]) -> Iterator[None]:
    """Let a new Hydra start, which also searches these folders. If the caller is a Hydra app, its own is put back."""
    Plugins.instance().register(UsersFolders)
    callers_hydra = GlobalHydra.instance().hydra
    callers_job_name = JobRuntime().get("name")
    token = _users_folders.set(config_dirs)
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = callers_hydra
        JobRuntime().set("name", callers_job_name)
        _users_folders.reset(token)


def new_loader(config_dirs: Sequence[Path]) -> Any:
    """Return a config loader that searches the shipped configs and these folders."""
    with fresh_hydra(config_dirs), hydra.initialize_config_dir(str(paths.shipped("conf")), "qbench", VERSION_BASE):
        return GlobalHydra.instance().config_loader()


def load_config(loader: Any, name: str, overrides: Sequence[str]) -> Any:
    """Compose the primary config `name` as for a single run."""
    return loader.load_configuration(name, list(overrides), RunMode.RUN, from_shell=False)


def apply_override(composed: Any, override: str) -> None:
    """Change one value of a composed config, as composing it with this override last would have."""
    ConfigLoaderImpl._apply_overrides_to_config(OverridesParser.create().parse_overrides([override]), composed)


def load_job_config(loader: Any, sweep_config: Any, overrides: Sequence[str]) -> Any:
    """Compose the config of one job of a sweep."""
    return loader.load_sweep_config(sweep_config, list(overrides))


@contextmanager
def hydra_resolver_on(composed: Any) -> Iterator[None]:
    """Let `${hydra:...}` read this config's `hydra` node, as it can inside a job."""
    previous = HydraConfig.instance().cfg
    if "hydra" in composed:
        HydraConfig.instance().set_config(composed)
        OmegaConf.set_readonly(composed.hydra, False)
    try:
        yield
    finally:
        HydraConfig.instance().cfg = previous


# Overrides


def override_parser(loader: Any) -> Callable[[str], Any]:
    """Return a function that parses one `key=value`, or raises `OverrideParseException`. `glob` needs a `loader`."""
    parser = OverridesParser.create(loader)
    return lambda argument: parser.parse_overrides([argument])[0]


def quoted_text(text: str) -> str:
    """Quote a text for Hydra's grammar."""
    return QuotedString(text, Quote.single).with_quotes()


def lazy_sweep_values(override: Any) -> Iterator[Any]:
    """Iterate over a choice, range or glob without listing it first, as Hydra would for a shuffled range."""
    if not override.is_range_sweep():
        return override.sweep_iterator()
    if override.value().step == 0:
        raise UserError(f"{override.input_line} has a step of zero.")
    return iter(override.value().range())


# Error messages. Hydra's exceptions hold these facts only as text.


def unknown_key(message: str) -> str | None:
    """Return the key, if the message says that an override names one that the config lacks."""
    found = re.match(r"Could not override '([^']+)'\.\nTo append", message)
    return found[1] if found else None


def unknown_option(message: str) -> tuple[str, str, list[str]] | None:
    """Return the group, the option and the group's options, if the message says that a group lacks an option."""
    found = re.search(r"Could not find '([^']+)/([^/']*)'\s+Available options in '.*':((?:\n\t.*)*)", message)
    return (found[1], found[2], found[3].split()) if found else None


def swept_override(message: str) -> str | None:
    """Return the override, if the message says that a single run was given several values."""
    found = re.match(r"(?:Ambiguous value for argument|Sweep parameters) '(.*)'", message.strip())
    return found[1] if found else None


def says_parent_is_null(message: str) -> bool:
    """Tell whether the message says that an override adds a key below a null. OmegaConf crashes on that in two ways."""
    return message == "Unexpected type for root: NoneType" or bool(re.search(r"\n\s*object_type=NoneType$", message))


def without_details(message: str) -> str:
    """Cut off the search path, OmegaConf's dump of the node, or the link with which a message ends."""
    return re.split(r"\n\s*(?:Config search path|full_key|See https)", message)[0].strip()


# Running as an app


def run_app(
    arguments: Sequence[str], config_name: str, task: Task, make_launcher: MakeLauncher, before_single_run: Task
) -> None:
    """Run `task` as a Hydra app with this command line. Call it inside `fresh_hydra`.

    Hydra has no hook between a sweeper and its launcher, and none that can stop a single run before its files are
    written. So two of its functions are replaced meanwhile, and the config stays exactly the user's.
    """

    def our_launcher(_plugins: Plugins, hydra_context: Any, task_function: Any, config: Any) -> Any:
        return make_launcher(hydra_context, config)

    def run_single_job(*, config: Any, **others: Any) -> JobReturn:
        before_single_run(config)
        return run_job(config=config, **others)

    app = hydra.main(str(paths.shipped("conf")), config_name, VERSION_BASE)(task)
    with (
        env_override({"HYDRA_FULL_ERROR": "1"}),  # or Hydra prints an error its own way, and exits
        _replaced(Plugins, "instantiate_launcher", our_launcher),
        _replaced(hydra_main_module, "run_job", run_single_job),
        _replaced(sys, "argv", ["qbench", *arguments]),
    ):
        try:
            app()
        except ValueError as error:
            if str(error).startswith(FLAG_MISTAKES):
                raise UserError(str(error)) from error
            raise


@contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


def is_grid_sweep(sweep_config: Any) -> bool:
    """Tell whether the sweeper is Hydra's own, which runs every combination of the values given."""
    return sweep_config.hydra.sweeper._target_ == GRID_SWEEPER


def grid_arguments(sweep_config: Any) -> list[str]:
    """Return the overrides that Hydra's own sweeper will expand. A later one replaces an earlier one of its key."""
    params = sweep_config.hydra.sweeper.params or {}
    from_command_line = cast(list[str], OmegaConf.to_container(sweep_config.hydra.overrides.task))
    return [f"{key}={values}" for key, values in params.items()] + from_command_line


def check_jobs_with(context: HydraContext, compose: Callable[[Sequence[str]], Any]) -> HydraContext:
    """Make a sweeper call `compose(overrides)` where it would compose each job only to see that it can be.

    Returns a context that still has the real config loader, for launchers.
    """
    real = HydraContext(context.config_loader, context.callbacks)
    context.config_loader = cast(Any, _LoaderWithOwnJobs(real.config_loader, compose))
    return real


class _LoaderWithOwnJobs:
    """A config loader whose jobs' configs come from `compose`."""

    def __init__(self, loader: Any, compose: Callable[[Sequence[str]], Any]) -> None:
        self._loader = loader
        self._compose = compose

    def load_sweep_config(self, master_config: Any, sweep_overrides: Sequence[str]) -> Any:
        return self._compose(sweep_overrides)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)


# Jobs


class JobFolders(NamedTuple):
    """Where Hydra puts a job: its `output` folder, and the one for its `configs` unless they are not to be saved."""

    output: Path
    configs: Path | None


def running_job() -> Any:
    """Return the `hydra` node of the job whose task function is running."""
    return HydraConfig.get()


def job_folders(hydra_node: Any, output: str | None = None) -> JobFolders:
    """Return the folders of a running job. For a job that has yet to start, see `place_job`."""
    folder = Path(output or hydra_node.runtime.output_dir)
    subdir = hydra_node.output_subdir
    return JobFolders(folder, None if subdir is None else folder / subdir)


def place_job(composed: Any, number: int | None) -> JobFolders:
    """Give a config the number and folder that it will have as a job. `number` is None for a single run."""
    if number is not None:
        with open_dict(composed):
            composed.hydra.job.id = number
            composed.hydra.job.num = number
    with hydra_resolver_on(composed):
        if number is None:
            output = str(composed.hydra.run.dir)
        else:
            output = os.path.join(str(composed.hydra.sweep.dir), str(composed.hydra.sweep.subdir))
        folders = job_folders(composed.hydra, os.path.abspath(output))
    composed.hydra.runtime.output_dir = str(folders.output)
    return folders


def run_sweep_job(context: HydraContext, task: Task, composed: Any) -> JobReturn:
    """Run one numbered job of a sweep in this process, with its folder, logging and callbacks."""
    return run_job(task, composed, "hydra.sweep.dir", "hydra.sweep.subdir", context)


def completed_job(value: Any = None, overrides: Sequence[str] | None = None, folder: Path | None = None) -> JobReturn:
    """Make what a launcher returns for a job that ended well."""
    returned = JobReturn(overrides, working_dir=str(folder) if folder else None, status=JobStatus.COMPLETED)
    returned.return_value = value
    return returned


def job_error(returned: JobReturn) -> Exception | None:
    """Return what a job raised, if it failed. The public `return_value` would also print a line."""
    return returned._return_value if returned.status == JobStatus.FAILED else None


def returned_folder(returned: JobReturn) -> Path | None:
    """Return the folder that a job had, if its launcher says."""
    folder = returned.hydra_cfg.hydra.runtime.output_dir if returned.hydra_cfg else returned.working_dir
    return Path(folder) if folder else None


# Launching


def context_without_callbacks(loader: Any) -> HydraContext:
    """Return what a launcher needs to run jobs outside a Hydra app."""
    return HydraContext(loader, Callbacks())


def real_launcher(hydra_context: Any, task: Task, config: Any) -> Any:
    """Return the launcher that `config` names, also while `run_app` has put qbench's in its place."""
    return instantiate_launcher(Plugins.instance(), hydra_context, task, config)


def launch_jobs(
    context: HydraContext, task: Task, sweep_config: Any, overrides: Mapping[int, Sequence[str]]
) -> Sequence[JobReturn]:
    """Launch jobs together, each under its own number. `overrides` has each job's, by number.

    A launcher can only number its jobs consecutively. If the numbers have gaps, because the jobs between them are
    finished, it is given wrapper jobs, which have no folder, log or callbacks. Each runs one real job in its worker.
    """
    numbers = list(overrides)
    if numbers == list(range(numbers[0], numbers[0] + len(numbers))):
        return real_launcher(context, task, sweep_config).launch(list(overrides.values()), numbers[0])
    wrapper_task = partial(_run_wrapped_job, context, task, sweep_config)
    launcher = real_launcher(context_without_callbacks(_WrapperLoader()), wrapper_task, sweep_config)
    wrappers = launcher.launch([[f"job_number={number}", *lines] for number, lines in overrides.items()], 0)
    return [wrapper.return_value for wrapper in wrappers]


class _WrapperLoader:
    """Stands in for the config loader. A wrapper job's config holds only the real job's number and overrides."""

    def load_sweep_config(self, master_config: Any, sweep_overrides: Sequence[str]) -> Any:
        settings = HydraConf(job_logging={"root": None}, output_subdir=None)
        settings.sweep.dir = "."
        settings.sweep.subdir = "."
        settings.job.name = "wrapper"
        settings.job.chdir = False
        number = int(sweep_overrides[0].removeprefix("job_number="))
        return OmegaConf.create({"hydra": settings, "number": number, "overrides": list(sweep_overrides[1:])})


def _run_wrapped_job(context: HydraContext, task: Task, sweep_config: Any, wrapper_config: Any) -> JobReturn:
    """The task function of a wrapper job."""
    wrapper = running_job().job
    number = wrapper_config.number
    overrides = cast(list[str], OmegaConf.to_container(wrapper_config.overrides))
    composed = load_job_config(context.config_loader, sweep_config, overrides)
    with open_dict(composed):
        composed.hydra.job.num = number
        if wrapper.id == str(wrapper.num):  # the basic launcher's kind of id
            composed.hydra.job.id = number
        elif wrapper.id == f"{wrapper.name}_{wrapper.num}":  # joblib's
            composed.hydra.job.id = f"{composed.hydra.job.name}_{number}"
        else:  # a scheduler's
            composed.hydra.job.id = wrapper.id
    return run_sweep_job(context, task, composed)
