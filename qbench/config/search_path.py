"""Giving Hydra several config folders, where its own `--config-dir` takes one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.plugins.search_path_plugin import SearchPathPlugin

_folders: ContextVar[Sequence[Path]] = ContextVar("folders", default=())


class UsersFolders(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in _folders.get():
            search_path.append("command-line", f"file://{folder}")


@contextmanager
def fresh_hydra(config_dirs: Sequence[Path]) -> Iterator[None]:
    """A Hydra that is started in here searches these folders too. The caller may be a Hydra app, and stays one."""
    Plugins.instance().register(UsersFolders)
    callers, name, token = GlobalHydra.instance().hydra, JobRuntime().get("name"), _folders.set(config_dirs)
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = callers
        JobRuntime().set("name", name)
        _folders.reset(token)
