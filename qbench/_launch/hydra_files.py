"""Keeps Hydra from writing its config files over the user's.

Hydra replaces whatever has one of its files' names. So each folder is checked before Hydra writes there, and what it
wrote is recorded afterwards, so that the next command may replace it.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from qbench.config._hydra_compat import HYDRA_CONFIG_FILE, JOB_CONFIG_FILE, OVERRIDES_FILE, SWEEP_CONFIG_FILE
from qbench.system._output_folder import OutputFolder

# How the default `hydra.run.dir` and `hydra.sweep.dir` end, as written and as resolved.
START_TIME = "${now:%Y-%m-%d}/${now:%H-%M-%S}"
RESOLVED_START_TIME = re.compile(r"/\d{4}-\d\d-\d\d/\d\d-\d\d-\d\d(/|$)")


@dataclass(frozen=True)
class HydraFiles:
    """Files that Hydra writes in one folder. There are no `names` where nothing of the user's can be at risk."""

    folder: Path = Path()
    names: tuple[str, ...] = ()
    kind: str = ""  # names the folder's manifest

    def require_free(self) -> None:
        """Raise `UserError` if one of the names is taken by a file that qbench did not have Hydra write."""
        if self.names:
            OutputFolder(self.folder, self.kind, _files_of_an_earlier_release).require_free(self.names)

    def record(self) -> None:
        """Note the files as qbench's. Call it just after Hydra has written them, and only if they were free."""
        written = [name for name in self.names if (self.folder / name).is_file()]
        if written:
            OutputFolder(self.folder, self.kind).adopt(*written)


def job_files(dir_settings: Any, configs_folder: Path | None) -> HydraFiles:
    """Return the files that Hydra writes for a job. `dir_settings` is the node `hydra.run` or `hydra.sweep`."""
    if configs_folder is None or _is_new(dir_settings, configs_folder):
        return HydraFiles()
    return HydraFiles(configs_folder, (JOB_CONFIG_FILE, HYDRA_CONFIG_FILE, OVERRIDES_FILE), "hydra-job")


def sweep_files(dir_settings: Any) -> HydraFiles:
    """Return the files that Hydra writes for a sweep as a whole. `dir_settings` is the node `hydra.sweep`."""
    folder = Path(str(dir_settings.dir)).absolute()
    return HydraFiles() if _is_new(dir_settings, folder) else HydraFiles(folder, (SWEEP_CONFIG_FILE,), "hydra-sweep")


def _is_new(dir_settings: Any, folder: Path) -> bool:
    """Tell whether a folder lies in one that is named for the second at which this command started.

    Only other commands of that second write there, and they must not refuse each other's files.
    """
    written: Any = OmegaConf.to_container(dir_settings)
    return written["dir"].endswith(START_TIME) and bool(RESOLVED_START_TIME.search(str(folder.resolve())))


def _files_of_an_earlier_release(folder: Path) -> list[str]:
    """Name the files that read as Hydra's dumps for qbench. Earlier releases kept no record of them."""
    names = []
    if _is_qbenchs_hydra_config(_read_dump(folder / SWEEP_CONFIG_FILE)):
        names.append(SWEEP_CONFIG_FILE)
    hydra_config = _read_dump(folder / HYDRA_CONFIG_FILE)
    if _is_qbenchs_hydra_config(hydra_config):
        names.append(HYDRA_CONFIG_FILE)
        if _read_dump(folder / OVERRIDES_FILE) == hydra_config["hydra"]["overrides"]["task"]:
            names.append(OVERRIDES_FILE)
        job_config = _read_dump(folder / JOB_CONFIG_FILE)
        if isinstance(job_config, dict) and {"model", "dataset", "trainer"} <= job_config.keys():
            names.append(JOB_CONFIG_FILE)
    return names


def _is_qbenchs_hydra_config(config: Any) -> bool:
    try:
        hydra = config["hydra"]
        is_qbenchs = hydra["job"]["name"] == "qbench" or hydra["help"]["app_name"] == "qbench run"
        return is_qbenchs and "cwd" in hydra["runtime"] and "task" in hydra["overrides"]
    except (KeyError, TypeError):
        return False


def _read_dump(file: Path) -> Any:
    """Return a YAML file's contents if it is laid out exactly as Hydra writes them, with no comment, or else None."""
    try:
        text = file.read_text(encoding="utf-8")
        config = OmegaConf.create(text)
    # OmegaConf refuses a file that holds a lone number with an assertion.
    except (OSError, ValueError, AssertionError, yaml.YAMLError, OmegaConfBaseException):
        return None
    return OmegaConf.to_container(config) if OmegaConf.to_yaml(config) == text else None
