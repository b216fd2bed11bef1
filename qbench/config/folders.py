"""Where configs are found: the shipped folder, and the user's own."""

import sys
from collections.abc import Sequence
from pathlib import Path

from qbench import paths
from qbench.errors import UserError

GROUPS = ("dataset", "model", "trainer", "backend", "protocol", "evaluation")

_made_importable: dict[str, Path] = {}


def option_files(group: str, config_dirs: Sequence[Path] = ()) -> dict[str, Path]:
    """Return the YAML files of a config group, by name. Those that start with an underscore are only bases."""
    found: dict[str, Path] = {}
    for folder in [paths.shipped("conf"), *config_dirs]:  # in the order that Hydra searches them
        for file in (folder / group).glob("[!_]*.yaml"):
            found.setdefault(file.stem, file)
    return dict(sorted(found.items()))


def use_folders(config_dirs: Sequence[str | Path]) -> tuple[Path, ...]:
    """Check the user's config folders, make them importable, and return them as absolute paths."""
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
    """Append folders to `sys.path`, so that the user's configs can name the code beside them."""
    sys.path.extend(str(folder) for folder in folders if str(folder) not in sys.path)
    _made_importable.update({str(folder): folder for folder in folders})


def folders_in_use() -> list[Path]:
    """Return the user's folders that `make_importable` was given and that are still on `sys.path`, in its order."""
    return [_made_importable[entry] for entry in sys.path if entry in _made_importable]
