"""Composing a run's config with Hydra, and saying plainly what is wrong with one."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from qbench import paths
from qbench.errors import UnknownKey, UserError, require_known

Config = dict[str, Any]
NAME_KEYS = ("dataset.path", "dataset.target", "dataset.inputs", "dataset.time")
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
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    return folders


def config_loader(config_dirs: Sequence[Path] = ()) -> Any:
    from hydra._internal.config_loader_impl import ConfigLoaderImpl
    from hydra._internal.utils import create_config_search_path
    from hydra.core.config_search_path import SearchPathQuery
    from hydra.core.utils import setup_globals
    from hydra.version import setbase

    setbase("1.3")
    setup_globals()
    search_path = create_config_search_path(f"file://{paths.shipped('conf')}")
    for folder in config_dirs:
        search_path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))
    return ConfigLoaderImpl(search_path)


def compose(overrides: Sequence[str], config_dirs: Sequence[Path] = ()) -> Config:
    """The resolved config of one run, as plain containers."""
    from hydra.types import RunMode
    from omegaconf import OmegaConf

    for override in overrides:
        key, _, value = override.partition("=")
        if key in GROUPS:
            require_known(key, value.strip("'\""), option_files(key, config_dirs))
    with plain_errors():
        composed = config_loader(config_dirs).load_configuration("config", list(overrides), RunMode.RUN, False)
        choices = composed.hydra.runtime.choices
        config: Any = OmegaConf.to_container(OmegaConf.masked_copy(composed, _task_keys(composed)), resolve=True)
    for group in GROUPS:
        if not isinstance(config.get(group), dict):
            raise UserError(f"The config has no {group}. Choose one of: {', '.join(option_files(group, config_dirs))}.")
        config[group]["name"] = config[group].get("name") or choices[group]
    for group, key in (("model", "_target_"), ("dataset", "loader")):
        if key not in config[group]:
            raise UserError(f"The {group} config {choices[group]!r} has no `{key}` key. See docs/extending.md.")
    _check_keys(
        config["dataset"], yaml.safe_load((paths.shipped("conf") / "dataset/_base.yaml").read_text()), "dataset"
    )
    del config["dataset"]["presets"]
    return config


def parse_overrides(arguments: Sequence[str]) -> list[Any]:
    """Hydra's reading of each argument. Text that its grammar rejects, such as a name with spaces, is one value."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import OverrideParseException

    parser, parsed = OverridesParser.create(), []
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
            raise UserError(
                f"{override.input_line} has several values. Use `qbench run -m` to sweep them, [a,b] for a list, "
                "or quotes for text with a comma: \"key='a,b'\"."
            )
    return [override.input_line for override in parsed]


def expand_sweep(arguments: Sequence[str]) -> list[list[str]]:
    """The overrides of every run in a Hydra sweep such as `model=qnn,mlp seed=range(3)`."""
    from hydra._internal.core_plugins.basic_sweeper import BasicSweeper

    with plain_errors():
        return [list(job) for job in BasicSweeper.split_arguments(parse_overrides(arguments), None)[0]]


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


def _check_keys(found: Config, base: Config, prefix: str) -> None:
    for key, default in base.items():
        if key not in found:
            raise UserError(f"{prefix}.{key} is missing. A dataset config starts with `defaults: [_base, _self_]`.")
        if isinstance(default, dict):
            if not isinstance(found[key], dict):
                example = f"{prefix}.{key}.{next(iter(default))}=..." if default else f"+{prefix}.{key}.NAME=..."
                raise UserError(f"{prefix}.{key} is a group of keys, not one value. Set one such as {example}")
            _check_keys(found[key], default, f"{prefix}.{key}")


def _task_keys(composed: Any) -> list[str]:
    return [key for key in composed if key != "hydra"]


@contextmanager
def plain_errors() -> Iterator[None]:
    """Report Hydra's, OmegaConf's and YAML's complaints as the user's mistakes that they are."""
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        text = str(error) or str(error.__cause__)
        if unknown := re.match(r"Could not override '([^']+)'\.\nTo append", text):
            raise UnknownKey(unknown[1]) from error
        text = re.split(r"\n\s*(?:Config search path|full_key|See https)", text)[0]
        raise UserError(text.strip()) from error
