"""Hydra's errors in plain words."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import yaml

from qbench.errors import UnknownKey, UserError


@contextmanager
def plain_errors() -> Iterator[None]:
    """Report Hydra's, OmegaConf's and YAML's complaints as the user's mistakes that they are."""
    from hydra.errors import HydraException
    from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        text = str(error) or str(error.__cause__)
        if isinstance(error, MissingMandatoryValue):
            raise UserError(f"{error.full_key} has no value. Give it one: {error.full_key}=...") from error
        if unknown := re.match(r"Could not override '([^']+)'\.\nTo append", text):
            raise UnknownKey(unknown[1]) from error
        if missing := re.search(r"Could not find '([^']+)/([^/']*)'\s+Available options in '.*':((?:\n\t.*)*)", text):
            known = ", ".join(name for name in missing[3].split() if not name.startswith("_"))
            raise UserError(f"Unknown {missing[1]} {missing[2]!r}. Known: {known}.") from error
        if swept := re.match(r"(?:Ambiguous value for argument|Sweep parameters) '(.*)'", text.strip()):
            raise several_values(swept[1]) from error
        text = re.split(r"\n\s*(?:Config search path|full_key|See https)", text)[0]
        raise UserError(text.strip()) from error


def several_values(override: str) -> UserError:
    return UserError(
        f"{override} has several values. Use `qbench run -m` to sweep them, [a,b] for a list, "
        "or quotes for text with a comma: \"key='a,b'\"."
    )
