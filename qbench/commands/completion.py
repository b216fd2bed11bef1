"""Shell completion. Hydra's script asks `qbench -sc query=SHELL`, with the line so far in COMP_LINE."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qbench.config import option_files, use_folders
from qbench.errors import UserError


def complete(arguments: Sequence[str], commands: Sequence[str]) -> int:
    from hydra.core.utils import env_override

    from qbench._launch.hydra_app import hand_over

    line, is_query = os.environ.get("COMP_LINE", "qbench run "), any(word.startswith("query=") for word in arguments)
    _, *words = re.split(r"\s+", re.sub(r"^\s*\S*python\S*\s+-m\s+", "", line).lstrip())
    folders: tuple[Path, ...] = ()
    with suppress(UserError):
        folders = use_folders(re.findall(r"\s(?:-cd|--config-dir)[\s=]+(\S+)\s", line))
    if is_query and len(words) < 2:
        print("\n".join(commands))
    elif is_query and words[0] == "reproduce" and len(words) == 2:
        print("\n".join(option_files("table", folders)))
    elif not is_query or words[0] in ("run", "reproduce"):
        overrides = words[2:] if words[:1] == ["reproduce"] else words[1:]
        with env_override({"COMP_LINE": " ".join(["qbench", *overrides])}):
            hand_over(["--shell-completion", *arguments], "config", folders)
    return 0
