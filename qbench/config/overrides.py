"""Reading and writing Hydra's `key=value` arguments, with users' names kept as text."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qbench.config._errors import plain_errors, several_values
from qbench.errors import UserError

NAME_KEYS = tuple(f"dataset.{name}" for name in ("path", "target", "inputs", "time", "id", "series", "experiment"))


def parse_overrides(arguments: Sequence[str], loader: Any = None) -> list[Any]:
    """Hydra's reading of each argument. Text that its grammar rejects, such as a name with spaces, is one value."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import OverrideParseException

    parser, parsed = OverridesParser.create(loader), []
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if not equals and not key.startswith("~"):
            raise UserError(f"Expected key=value, not {argument!r}.")
        if key in NAME_KEYS and re.fullmatch(r"[-+]?[\d_.]+([eE][-+]?\d+)?|(?i:true|false|nan|inf)", value):
            argument = f"{key}='{value}'"  # a column called 1.10 is not the number 1.1
        with plain_errors():
            try:
                parsed.append(parser.parse_overrides([argument])[0])
            except OverrideParseException:
                parsed.append(parser.parse_overrides([f"{key}={_quote_parts(value)}"])[0])
    return parsed


def single_values(arguments: Sequence[str]) -> list[str]:
    """The overrides of one run, quoted where Hydra needs it."""
    parsed = parse_overrides(arguments)
    for override in parsed:
        if override.is_sweep_override():
            raise several_values(override.input_line)
    return [override.input_line for override in parsed]


def expand_sweep(arguments: Sequence[str], loader: Any = None) -> list[list[str]]:
    """The overrides of every run in a grid such as `model=qnn,mlp seed=range(3)`. `glob` needs a config `loader`."""
    choices = {}
    with plain_errors():
        for override in parse_overrides(arguments, loader):
            is_sweep, name = override.is_sweep_override(), override.get_key_element()
            values = override.sweep_string_iterator() if is_sweep else [override.get_value_element_as_str()]
            choices[name] = [f"{name}={value}" for value in values]
    return [list(job) for job in itertools.product(*choices.values())]


def is_launcher_override(argument: str) -> bool:
    return argument.lstrip("+~").startswith(("hydra/", "hydra."))


def as_override(key: str, value: Any) -> str:
    """`key=value` in Hydra's grammar, with text kept as text."""
    return f"{key}={_literal(value)}"


def _literal(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_literal, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_literal(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, str | Path):
        from hydra.core.override_parser.types import Quote, QuotedString

        return QuotedString(str(value).replace("${", r"\${"), Quote.single).with_quotes()
    return "null" if value is None else str(value)


def _quote_parts(value: str) -> str:
    is_list = value.startswith("[") and value.endswith("]")
    return _literal([part.strip() for part in value[1:-1].split(",")] if is_list else value)
