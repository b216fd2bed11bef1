"""Names the runs of a table or sweep for MLflow's lists, which show only the first few letters of a name."""

import re
from collections.abc import Sequence
from pathlib import PurePath

SETTING = re.compile(r"([\w.]+)=(\[[^\]]*\]|[^\s,]*)")
NAME = re.compile(r".*? on (?P<dataset>[^\s,]*)(?P<details>.*?)(?:, seed (?P<seed>\d+))?", re.S)


def distinct_names(names: Sequence[str], settings: Sequence[str | None]) -> list[str]:
    """Start each name with the values that differ between these runs, as in `336 #0 nlinear on weather horizon=336`.

    `#0` is the seed. The shortest values come first, so that the most are seen. `settings` are the runs' settings in
    their table; that of a sweep's run is None, since its name has its overrides.
    """
    runs = [_values(name, setting) for name, setting in zip(names, settings, strict=True)]
    values_by_key: dict[str, set[str]] = {}
    for run in runs:
        for key, value in run.items():
            values_by_key.setdefault(key, set()).add(value)
    varied = [key for key, values in values_by_key.items() if len(values) > 1]
    varied.sort(key=lambda key: max(map(len, values_by_key[key])))
    return [
        " ".join([*(run[key] for key in varied if run.get(key)), name]) for name, run in zip(names, runs, strict=True)
    ]


def _values(name: str, setting: str | None) -> dict[str, str]:
    """Return what may tell a run from others of its model, by key."""
    parts = NAME.fullmatch(name)
    if parts is None:
        return {}
    if setting is None:
        values = {"dataset": parts["dataset"], **dict(SETTING.findall(parts["details"]))}
    else:
        values = {"setting": SETTING.sub("", setting).strip(", "), **dict(SETTING.findall(setting))}
    if parts["seed"]:
        values["seed"] = f"#{parts['seed']}"
    return {key: PurePath(value).name if key.endswith("path") else value for key, value in values.items()}
