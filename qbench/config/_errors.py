"""Turns the errors of Hydra, OmegaConf and YAML into plain messages about the user's mistake."""

from collections.abc import Iterator
from contextlib import contextmanager

import yaml

from qbench.errors import UnknownKey, UserError


@contextmanager
def plain_errors() -> Iterator[None]:
    """Raise any error of Hydra's, OmegaConf's or YAML's in this block as a `UserError`."""
    from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

    from qbench.config._hydra_compat import HydraException, says_parent_is_null

    try:
        yield
    except MissingMandatoryValue as error:
        raise UserError(f"{error.full_key} has no value. Give it one: {error.full_key}=...") from error
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        # Hydra wraps some of OmegaConf's errors in one with no message.
        raise _user_error(str(error) or str(error.__cause__)) from error
    except (AssertionError, AttributeError) as error:
        if not says_parent_is_null(str(error)):
            raise
        raise UserError(
            "An override adds a key below one whose value is null, as hydra.sweeper.params is by default. Set it in "
            "a config file, or sweep on the command line: qbench run -m 'seed=range(3)'."
        ) from error


def several_values(override: str) -> UserError:
    """Return the error for an override that sweeps, in a command that makes a single run."""
    return UserError(
        f"{override} has several values. Use `qbench run -m` to sweep them, [a,b] for a list, "
        "or quotes for text with a comma: \"key='a,b'\"."
    )


def _user_error(message: str) -> UserError:
    from qbench.config import _hydra_compat as hydra_compat

    if key := hydra_compat.unknown_key(message):
        return UnknownKey(key)
    if unknown := hydra_compat.unknown_option(message):
        group, option, options = unknown
        known = ", ".join(name for name in options if not name.startswith("_"))
        return UserError(f"Unknown {group} {option!r}. Known: {known}.")
    if override := hydra_compat.swept_override(message):
        return several_values(override)
    return UserError(hydra_compat.without_details(message))
