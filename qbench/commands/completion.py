"""Shell completion. Hydra's script asks `qbench -sc query=SHELL`, with the line so far in COMP_LINE."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from qbench._launch.hydra_app import run_hydra_app
from qbench.config import option_files, use_folders
from qbench.config._hydra_compat import env_override
from qbench.errors import UserError


def complete(arguments: Sequence[str], commands: Sequence[str]) -> int:
    """Print the words that may come next, or for `install=SHELL` and `uninstall=SHELL` the shell's script.

    `arguments` are what followed `-sc`. Commands and tables are completed here, and overrides by Hydra.
    """
    line = os.environ.get("COMP_LINE", "qbench run ")
    without_python = re.sub(r"^\s*\S*python\S*\s+-m\s+", "", line).lstrip()
    words = re.split(r"\s+", without_python)[1:]  # the last is the unfinished one, and may be empty
    folders = _config_dirs(line)
    is_query = any(word.startswith("query=") for word in arguments)
    if is_query and len(words) < 2:
        print("\n".join(commands))
    elif is_query and words[0] == "reproduce" and len(words) == 2:
        print("\n".join(option_files("table", folders)))
    elif not is_query or words[0] in ("run", "reproduce"):
        overrides = words[2:] if words[:1] == ["reproduce"] else words[1:]
        with env_override({"COMP_LINE": " ".join(["qbench", *overrides])}):
            run_hydra_app(["--shell-completion", *arguments], "config", folders)
    return 0


def _config_dirs(line: str) -> tuple[Path, ...]:
    try:
        return use_folders(re.findall(r"\s(?:-cd|--config-dir)[\s=]+(\S+)\s", line))
    except UserError:  # the line is still being typed
        return ()
