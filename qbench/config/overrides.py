"""Reads and writes Hydra's `key=value` arguments, with users' names kept as text."""

import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qbench.config._errors import plain_errors, several_values
from qbench.errors import MOST_RUNS, UserError
from qbench.system._function_names import function_name

# The keys whose values are names, and the names that Hydra would take for numbers or truth values.
NAME_KEYS = tuple(f"dataset.{name}" for name in ("path", "target", "inputs", "time", "id", "series", "experiment"))
LOOKS_LIKE_NO_NAME = re.compile(r"[-+]?[\d_.]+([eE][-+]?\d+)?|(?i:true|false|nan|inf)")


def parse_overrides(arguments: Sequence[str], loader: Any = None) -> list[Any]:
    """Parse each argument into one of Hydra's `Override` objects. `glob` needs a config `loader`.

    Text that Hydra's grammar rejects, such as a name with spaces, is taken as one value.
    """
    from qbench.config._hydra_compat import OverrideParseException, override_parser

    parse = override_parser(loader)
    parsed = []
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if not equals and not key.startswith("~"):
            raise UserError(f"Expected key=value, not {argument!r}.")
        if key in NAME_KEYS and LOOKS_LIKE_NO_NAME.fullmatch(value):
            argument = f"{key}='{value}'"  # a column called 1.10 is not the number 1.1
        with plain_errors():
            try:
                parsed.append(parse(argument))
            except OverrideParseException:
                parsed.append(parse(f"{key}={_quote_parts(value)}"))
    return parsed


def single_values(arguments: Sequence[str]) -> list[str]:
    """Return the overrides of one run, quoted where Hydra needs it. Raises `UserError` if one of them sweeps."""
    parsed = parse_overrides(arguments)
    for override in parsed:
        if override.is_sweep_override():
            raise several_values(override.input_line)
    return [override.input_line for override in parsed]


def expand_sweep(arguments: Sequence[str], loader: Any = None) -> list[list[str]]:
    """Return the overrides of every run in a grid such as `model=qnn,mlp seed=range(3)`. `glob` needs a `loader`."""
    overrides = parse_overrides(arguments, loader)
    require_few_runs(overrides)
    choices = {}
    with plain_errors():
        for override in overrides:
            key = override.get_key_element()
            if override.is_sweep_override():
                choices[key] = [f"{key}={value}" for value in override.sweep_string_iterator()]
            else:
                choices[key] = [f"{key}={override.get_value_element_as_str()}"]
    return [list(job) for job in itertools.product(*choices.values())]


def require_few_runs(overrides: Sequence[Any]) -> None:
    """Refuse parsed overrides whose grid has more than `MOST_RUNS` runs, without ever listing it."""
    sizes = {}
    for override in overrides:
        size = _count_values(override)
        if size > MOST_RUNS:  # Hydra lists its values even if a later override replaces it
            raise _too_many_runs(f"{override.input_line} has more than {MOST_RUNS:,} values")
        sizes[override.get_key_element()] = size
    n_runs = math.prod(sizes.values())
    if n_runs > MOST_RUNS:
        factors = " x ".join(f"{size:,} of {key}" for key, size in sizes.items() if size > 1)
        raise _too_many_runs(f"This sweep has {n_runs:,} runs ({factors})")


def _count_values(override: Any) -> int:
    """Count an override's values, but no further than one past the limit."""
    from qbench.config._hydra_compat import lazy_sweep_values

    if not override.is_discrete_sweep():
        return 1
    with plain_errors():
        return sum(1 for _ in itertools.islice(lazy_sweep_values(override), MOST_RUNS + 1))


def _too_many_runs(finding: str) -> UserError:
    return UserError(f"{finding}. One command takes at most {MOST_RUNS:,} runs. Sweep fewer values, or split it.")


def is_launcher_override(argument: str) -> bool:
    """Tell whether an argument sets something of Hydra's own, such as its launcher, and not of a run."""
    return argument.lstrip("+~").startswith(("hydra/", "hydra."))


def as_override(key: str, value: Any) -> str:
    """Write `key=value` in Hydra's grammar, with text kept as text."""
    return f"{key}={_literal(value)}"


def _literal(value: Any) -> str:
    if getattr(value, "ndim", 0) and hasattr(value, "tolist"):  # an array prints with few digits and no commas
        value = value.tolist()
    value = function_name(value)
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_literal, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_literal(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, str | Path):
        from qbench.config._hydra_compat import quoted_text

        return quoted_text(str(value).replace("${", r"\${"))
    return "null" if value is None else str(value)


def _quote_parts(value: str) -> str:
    """Quote a text, or each entry of a list of texts."""
    if value.startswith("[") and value.endswith("]"):
        return _literal([part.strip() for part in value[1:-1].split(",")])
    return _literal(value)
