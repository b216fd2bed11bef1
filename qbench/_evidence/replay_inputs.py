"""Chooses the runs of some evidence to train again, and rebuilds the config and the data of each."""

import random
import re
from collections.abc import Sequence
from functools import cache
from itertools import zip_longest
from pathlib import Path

from qbench import paths
from qbench._evidence.same_data import has_same_data
from qbench._revisions import REVISIONS
from qbench._runs.key import revisions
from qbench._runs.planner import Planner
from qbench._tables.evidence_file import Evidence, RecordedRun, damage_named
from qbench._tables.spec import QUANTUM
from qbench.config import compose
from qbench.config.schema import RunConfig
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.system._function_names import is_in_memory, short_name
from qbench.system.sources import dotted_names, own_source


class OtherData(UserError):
    """Raised when a run's dataset, as it is read here, is not the data that the run was trained on."""


def replay_order(evidence: Sequence[Evidence]) -> list[RecordedRun]:
    """Return each distinct run once, in an order in which any first few make a good sample. It is always the same.

    One run of each model comes before a second of any, and quantum models come first.
    """
    by_model: dict[str, list[RecordedRun]] = {}
    quantum_models, seen = set(), set()
    for one in evidence:
        quantum_rows = {row.name for row in one.request.table.rows if row.kind == QUANTUM}
        for record in one.records:
            model = str(record.run.config["model"]["name"])
            if record.run.row in quantum_rows:
                quantum_models.add(model)
            # Tables share runs. Two copies of one run that differ are both replayed.
            identity = repr((record.run.config, record.result["metrics"]))
            if identity not in seen:
                seen.add(identity)
                by_model.setdefault(model, []).append(record)
    shuffler = random.Random(0)
    for records in by_model.values():
        shuffler.shuffle(records)
    groups = [by_model[model] for model in sorted(by_model, key=lambda model: model not in quantum_models)]
    return [record for turn in zip_longest(*groups) for record in turn if record]


def replay_inputs(record: RecordedRun, planner: Planner) -> tuple[RunConfig, Series]:
    """Return a recorded run's config and series, or raise `UserError` with the reason why it cannot be replayed."""
    with damage_named(record.folder):
        # Evidence leaves out the parts of a config that had no effect, so any valid ones will do.
        written = {**_default_config(), **record.run.config}
        written["dataset"] = {"experiment": "replay", **written["dataset"]}
        config = RunConfig.of(written)
    if "path" in config.dataset.options and config.dataset.options["path"] is None:
        raise UserError("It was made in Python on a frame, which evidence does not hold.")
    _require_trusted_code(config, planner.config_dirs)
    for name in revisions(config):
        made_by = record.result.get("revisions", {}).get(name, 1)
        if made_by != REVISIONS[name]:
            raise UserError(f"It was made by revision {made_by} of {name}, and this qbench has {REVISIONS[name]}.")
    series, checksum = planner.series(config.dataset)
    if not has_same_data(record.result, series, checksum):
        raise OtherData(f"Its data (dataset={config.dataset.name}) no longer has the values that it was trained on.")
    return config, series


def _require_trusted_code(config: RunConfig, config_dirs: Sequence[Path]) -> None:
    """Evidence may come from anyone. It may run only what qbench's own configs name, or code in a --config-dir."""
    named = [config.dataset.loader, config.model.target, config.trainer.target, config.backend.target]
    # The built-in transforms and criteria have no dot in their names.
    chosen = [config.dataset.options.get("transform"), config.trainer.options.get("criterion")]
    named += [str(name) for name in chosen if "." in str(name)]
    # Tuning gives an option the values under `search` and `while_tuning`.
    options = [dict(values or {}) for values in (config.model.options, config.model.search, config.model.while_tuning)]
    for value in (value for values in options for value in values.values()):
        for name in filter(is_in_memory, value if isinstance(value, list) else [value]):
            raise UserError(f"It runs {short_name(name)}, a function of a notebook or script, which evidence lacks.")
    for path in map(str, [*named, *dotted_names(options)]):
        source = own_source(path.rpartition(".")[0])
        is_users = source is not None and any(source.is_relative_to(folder) for folder in config_dirs)
        is_shipped_code = source is not None and source.is_relative_to(paths.PACKAGE)
        if not (path in _shipped_paths() or (is_users and not is_shipped_code)):
            raise UserError(f"It runs {path}. If you trust that code, name its folder with --config-dir.")


@cache
def _shipped_paths() -> set[str]:
    folders = [paths.shipped("conf") / group for group in ("dataset", "model", "trainer", "backend")]
    text = "\n".join(file.read_text(encoding="utf-8") for folder in folders for file in folder.glob("*.yaml"))
    return set(re.findall(r"(?m)^(?:_target_|loader): (qbench\.[\w.]+)", text))


@cache
def _default_config() -> dict[str, object]:
    return compose([])
