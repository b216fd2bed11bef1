"""Turns the models, overrides and claims that are given in Python into the parts of a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from qbench._fitting.model_objects import Overrides, override_lines
from qbench._fitting.recipes import LiveTarget
from qbench._tables.request import TABLE_DECIDES
from qbench._tables.spec import KINDS, Claim, Row
from qbench.config import is_launcher_override, parse_overrides
from qbench.errors import UserError, require_known


def named_models(models: Any) -> dict[str, Any]:
    """Return models by the names of their rows. In a list, an object is named for its class. One may stand for a list.

    Raises `UserError` for an object that is not a model.
    """
    if isinstance(models, Mapping):
        pairs = list(models.items())
    else:
        is_list = isinstance(models, Iterable) and not isinstance(models, str) and not hasattr(models, "fit")
        pairs = [(_usual_name(model), model) for model in (models if is_list else [models])]
    named: dict[str, Any] = {}
    for name, model in pairs:
        if not (isinstance(name, str) and name.strip()):
            raise UserError(f"A row's name must be text, not {name!r}. Give models as {{name: model}}.")
        if name in named:
            raise UserError(f"Two models are called {name}. Give each its own name, as in {{name: model}}.")
        if not isinstance(model, str):
            try:
                LiveTarget.of(model)
            except UserError as error:
                raise UserError(f"In the row {name}: {error}") from error
        named[name] = model
    if not named:
        raise UserError("A table needs at least one model.")
    return named


def make_row(name: str, model: Any) -> Row:
    """Return the row of a model that is a config's name or an object."""
    if isinstance(model, str):
        return Row(name, model=model)
    return Row(name, model=_usual_name(model))


def describe_rows(rows: Sequence[Row], labels: Mapping[str, str] | None, kinds: Mapping[str, str] | None) -> None:
    """Give rows the labels and kinds that the user declared, by name."""
    by_name = {row.name: row for row in rows}
    for name, label in by_row("labels", labels, by_name).items():
        by_name[name].label = str(label)
    for name, kind in by_row("kinds", kinds, by_name).items():
        require_known(f"kind for the row {name}:", kind, KINDS)
        by_name[name].kind = kind


def by_row(argument: str, given: Mapping[str, Any] | None, rows: Iterable[str]) -> dict[str, Any]:
    """Check an argument that gives something for each of some rows."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise UserError(f"{argument} must be a dict with the names of rows as its keys, not {given!r}.")
    for name in given:
        require_known(f"row in {argument}:", name, rows)
    return dict(given)


def overrides_by_row(given: Mapping[str, Overrides] | None, rows: Iterable[str]) -> dict[str, list[str]]:
    """Check the overrides that are each for one row."""
    lines = {name: override_lines(own) for name, own in by_row("row_overrides", given, rows).items()}
    for name, own in lines.items():
        for line, override in zip(own, parse_overrides(own), strict=True):
            if override.key_or_group in (*TABLE_DECIDES, "protocol") or is_launcher_override(line):
                raise UserError(f"The row {name} cannot set {override.key_or_group}, which is the whole table's.")
    return lines


def read_claims(given: Any) -> list[Claim]:
    """Return the claims in a list of dicts with the keys of a table's YAML. `text` may be left out."""
    claims = []
    for entry in [given] if isinstance(given, Mapping | str) else given or ():
        if not (isinstance(entry, Mapping) and {"model", "against"} <= entry.keys()):
            raise UserError(f'A claim is a dict such as {{"model": "qnn", "against": ["mlp"]}}, not {entry!r}.')
        written = dict(entry)
        for key in written:
            require_known("key of a claim:", key, [field.name for field in fields(Claim)])
        for key in ("against", "metrics", "settings"):
            if written.get(key) is not None:
                written[key] = list(written[key]) if isinstance(written[key], list | tuple) else [written[key]]
        if "metrics" in written:
            written["metrics"] = [getattr(metric, "name", metric) for metric in written["metrics"]]
        verb = "is no worse than" if written.get("rule") == "no_worse" else "beats"
        written.setdefault("text", f"{written['model']} {verb} {' and '.join(map(str, written['against'] or ()))}.")
        claims.append(Claim(**written))
    return claims


def _usual_name(model: Any) -> str:
    if isinstance(model, str):
        return model
    return model.__name__ if isinstance(model, type) else type(model).__name__
