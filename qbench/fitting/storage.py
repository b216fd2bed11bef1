"""A fitted model on disk: `model.json` and `weights.npz`, with no pickle."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import yaml

from qbench import __version__
from qbench.data.scaling import Scaler
from qbench.data.windows import Layout, Shape
from qbench.errors import UserError, require_readable
from qbench.fitting.building import build_model
from qbench.fitting.pipeline import Fitted
from qbench.system.atomic import atomic_file, write_text

FORMAT_VERSION = 1


def save_model(fitted: Fitted, folder: Path) -> None:
    arrays = {f"model/{name}": value for name, value in fitted.model.state().items()}
    arrays |= {"scaler/offset": fitted.scaler.offset, "scaler/factor": fitted.scaler.factor}
    with atomic_file(folder / "weights.npz") as stream:
        np.savez(stream, allow_pickle=False, **arrays)
    flavors = {"python_function": {"loader_module": "qbench.serving", "data": "model.json"}}
    write_text(folder / "MLmodel", yaml.safe_dump({"flavors": flavors}))
    description = {"format_version": FORMAT_VERSION, "qbench_version": __version__, "layout": asdict(fitted.layout)}
    write_text(folder / "model.json", json.dumps({**description, "config": fitted.config}, indent=2))


def load_model(folder: Path) -> Fitted:
    """The model as it was fitted, on the CPU whatever it was trained on."""
    try:
        description = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        require_readable(description["format_version"], FORMAT_VERSION, folder)
        with np.load(folder / "weights.npz", allow_pickle=False) as stored:
            arrays = dict(stored)
        config, layout = description["config"], description["layout"]
        scaler = Scaler(arrays["scaler/offset"], arrays["scaler/factor"])
    except UserError:
        raise
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise UserError(f"{folder} holds no readable qbench model: {error}") from error
    sizes = layout["shape"]
    shape = Shape(sizes["lookback"], sizes["horizon"], tuple(sizes["channels"]), tuple(sizes["target_positions"]))
    config["trainer"]["device"] = "cpu"
    model = build_model(config)
    model.restore(shape, {name[len("model/") :]: value for name, value in arrays.items() if name.startswith("model/")})
    return Fitted(model, scaler, Layout(shape, layout["spacing"], tuple(layout["delays"])), config)
