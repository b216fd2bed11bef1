"""Errors that the command line reports without a traceback, and the checks of a value that raise them."""

from collections.abc import Iterable

# The most runs that one command plans. Planning holds every run in memory before it prints anything.
MOST_RUNS = 100_000
# The most rows that a key such as a look-back may count. It is twice the cells that the file reader takes.
MOST_ROWS = 500_000_000
# The most steps that a generator simulates. They take a minute or two, and up to 2.4 GB.
MOST_SIMULATED_STEPS = 100_000_000


class UserError(ValueError):
    """A mistake the user can fix. The message names the cause and the fix; the command exits with code 2."""


class MissingData(UserError):
    """A dataset is not on this machine and cannot be fetched."""


class Incompatible(UserError):
    """A model cannot take a dataset."""


class MissingLibrary(Incompatible):
    """A model can take no dataset here, because a library that it needs is not installed or cannot be loaded."""


class CannotBeSaved(UserError):
    """A fitted model holds something that cannot be stored. It still forecasts, and its scores stand."""


class UnknownKey(UserError):
    """An override names a key that the config lacks."""

    def __init__(self, key: str) -> None:
        super().__init__(f"Unknown config key {key}. `qbench run --cfg` with your model and dataset shows their keys.")
        self.key = key


class RunFailed(RuntimeError):
    """A run started and gave no usable result."""


def require_known(kind: str, name: object, known: Iterable[object]) -> None:
    """Refuse a name that is not among the known ones, and list those."""
    options = list(known)
    if name not in options:
        raise UserError(f"Unknown {kind} {name!r}. Known: {', '.join(map(str, options))}.")


def require_count(key: str, value: object, minimum: int = 1, maximum: int | None = None) -> None:
    """Refuse anything but a whole number of at least `minimum`, and of at most `maximum` if there is one."""
    if isinstance(value, bool) or not isinstance(value, int) or value < minimum:
        raise UserError(f"{key} must be a whole number of at least {minimum}, not {value!r}.")
    if maximum is not None and value > maximum:
        raise UserError(f"{key} must be at most {maximum:,}, not {value}.")


def require_number(key: str, value: object, low: float = 0.0, high: float = float("inf")) -> None:
    """Refuse anything but a number in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise UserError(f"{key} must be a number from {low:g} to {high:g}, not {value!r}.")


def require_readable(found: int, supported: int, path: object) -> None:
    """Refuse the file at `path` if its format number, `found`, is that of a later release."""
    if found > supported:
        raise UserError(f"{path} is in format {found}, and this qbench reads up to {supported}. Upgrade qbench.")
