"""Where configs are found: the shipped folder, and the user's own."""

import sys
from collections.abc import Sequence
from pathlib import Path

from qbench import paths
from qbench.errors import UserError

GROUPS = ("dataset", "model", "trainer", "backend", "protocol", "evaluation")


def option_files(group: str, config_dirs: Sequence[Path] = ()) -> dict[str, Path]:
    """The YAML files of a config group, by name. Files that start with an underscore are only bases for others."""
    folders = [*reversed(config_dirs), paths.shipped("conf")]
    found = {file.stem: file for folder in folders for file in (folder / group).glob("[!_]*.yaml")}
    return dict(sorted(found.items()))


def use_folders(config_dirs: Sequence[str | Path]) -> tuple[Path, ...]:
    """The user's config folders, made importable so that their configs can name their own code."""
    folders = tuple(Path(folder).expanduser().resolve() for folder in config_dirs)
    for folder in folders:
        if not folder.is_dir():
            raise UserError(f"--config-dir {folder} is not a folder.")
        for file in folder.glob("*/*.yaml"):
            if (paths.shipped("conf") / file.relative_to(folder)).exists() and folder != paths.shipped("conf"):
                raise UserError(f"{file} has the name of a shipped config, which would hide it. Rename it.")
    make_importable(folders)
    return folders


def make_importable(folders: Sequence[Path]) -> None:
    sys.path.extend(str(folder) for folder in folders if str(folder) not in sys.path)
