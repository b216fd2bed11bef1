"""Stores what a user's model needs besides its code and weights: the files that it reads, and how it was made."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from qbench._fitting.recipes import FromInstance, LiveTarget
from qbench.config.schema import RunConfig
from qbench.errors import CannotBeSaved, UserError
from qbench.models._plain_values import Arrays, Decoder, Encoder
from qbench.system._opened_files import MOST_STORED_BYTES, FileCopy
from qbench.system._stored_files import Files
from qbench.system.atomic import atomic_file

log = logging.getLogger(__name__)

FOLDER = "own_files"


def save_files(files: Files, model_folder: Path) -> dict[str, Any]:
    """Copy a model's files into its folder, and return what `load_files` needs to know of each."""
    described = {}
    for path, copy in files.items():
        described[path] = {"sha256": copy.digest, "spellings": copy.spellings, "is_stored": copy.content is not None}
        if copy.content is None:
            log.warning("%s is over %d MB, so it is not stored with the model.", path, MOST_STORED_BYTES // 10**6)
            continue
        with atomic_file(stored_copy(model_folder, path, copy.digest)) as stream:
            stream.write(copy.content)
    return described


def load_files(described: Mapping[str, Any], model_folder: Path) -> Files:
    """Read the files that `save_files` wrote, and refuse one that has been edited there."""
    files = {}
    for path, entry in described.items():
        copy = stored_copy(model_folder, path, entry["sha256"])
        content = copy.read_bytes() if entry["is_stored"] else None
        if content is not None and hashlib.sha256(content).hexdigest() != entry["sha256"]:
            raise UserError(f"{copy} is not the file that was stored with this model. Restore it, or fit again.")
        files[path] = FileCopy(entry["sha256"], content, tuple(entry["spellings"]))
    return files


def stored_copy(model_folder: Path, path: str, digest: str) -> Path:
    """Return where a model's folder keeps the file that was read from `path`."""
    return model_folder / FOLDER / PurePath(f"{digest[:12]}-{PurePath(path).name}").name


def save_object(config: RunConfig) -> Arrays:
    """Return the class and options of a model that was given as an object, or nothing if a config names it."""
    target = config.model.target
    if not isinstance(target, LiveTarget):
        return {}
    encoder = Encoder()
    recipe = target.recipe
    try:
        parts = {"source": encoder.encode(recipe.source, config.model.name)}
        if isinstance(recipe, FromInstance):
            for part, values in (("options", recipe.options), ("assigned", recipe.assigned)):
                parts[part] = {name: encoder.encode(value, name) for name, value in values.items()}
    except CannotBeSaved as error:
        raise CannotBeSaved(f"{config.model.name} cannot be saved: {error}.") from None
    return encoder.finish(parts)


def with_object(config: RunConfig, arrays: Arrays) -> RunConfig:
    """Return the config with the object that `save_object` described as its model."""
    if not arrays:
        return config
    decoder = Decoder(arrays)
    target = LiveTarget.of(decoder.decode(decoder.description["source"]), str(config.model.target))
    if "options" in decoder.description:
        options, assigned = (
            {name: decoder.decode(value) for name, value in decoder.description[part].items()}
            for part in ("options", "assigned")
        )
        target.recipe = FromInstance(target.recipe.model_class, options, assigned)
    return replace(config, model=replace(config.model, target=target))
