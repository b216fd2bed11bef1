"""Chronos-Bolt and Chronos-2: pretrained forecasters, from the optional package chronos-forecasting."""

import importlib.util
import os
import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from qbench import Histories, HistoryModel, Shape, UserError, import_library
from qbench.errors import require_count

from .checkpoints import Checkpoint, find_again, find_checkpoint

# The first Chronos models are left out: they sample their forecasts, so each depends on the others in its batch.
PIPELINES = ("ChronosBoltPipeline", "Chronos2Pipeline")
# These two bound the memory of a batch.
ROWS_A_BATCH = 2**14
SERIES_A_BATCH = 64


@dataclass(kw_only=True, eq=False)
class Chronos(HistoryModel):
    """Forecasts each target from its own history, by the median of a pretrained model. Nothing is fitted.

    A saved model holds the digest of the weights and not the weights, and refuses to forecast with any others.

    Attributes:
        checkpoint: A name on the Hugging Face hub, or a folder with config.json and model.safetensors.
        max_rows: Read only this many of the latest rows. None is as many as the model takes.
    """

    checkpoint: str = "amazon/chronos-2"
    max_rows: int | None = None
    _used: Checkpoint | None = field(init=False, repr=False, default=None)

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a missing library, weights that cannot be had, and files that are not a Chronos checkpoint."""
        if self.max_rows is not None:
            require_count("model.max_rows", self.max_rows)
        self._find()
        import_library("chronos")

    def fit_histories(self, shape: Shape, histories: Histories, report: Any = None) -> None:
        """Load the weights."""
        self.shape = shape
        self._load(self._find())

    def forecast(self, histories: Histories) -> np.ndarray:
        """Forecast the series in batches of like lengths, so that little of a batch is padding."""
        most_rows = min(self.max_rows or np.inf, self._pipeline.model_context_length)
        lengths = np.minimum(histories.lengths, most_rows).astype(int)
        longest_first = np.argsort(-lengths, kind="stable")
        forecasts = np.empty((len(histories), len(histories.ahead), self.shape.n_targets))
        start = 0
        while start < len(histories):
            size = max(1, min(SERIES_A_BATCH, ROWS_A_BATCH // lengths[longest_first[start]]))
            batch = longest_first[start : start + size]
            for target, channel in enumerate(self.shape.target_positions):
                series = [histories.rows(index)[-lengths[index] :, channel] for index in batch]
                forecasts[batch, :, target] = self._medians(series, int(histories.ahead[-1]))[:, histories.ahead - 1]
            start += size
        return forecasts

    def reasons_for_doubt(self) -> list[str]:
        """Warn that the test rows may have been among the model's training data."""
        return [
            "Chronos is pretrained on public series and may have seen this data, so its errors may be lower than "
            "they would be on new data."
        ]

    def outside_digest(self) -> str:
        """Return the digest of the weights in use, or before they are loaded of those that `checkpoint` leads to."""
        return (self._used or self._find()).digest

    @property
    def uses_known_inputs(self) -> bool:
        """False, since it reads only its targets."""
        return False

    @property
    def n_parameters(self) -> int:
        """The number of pretrained weights."""
        return sum(weights.numel() for weights in self._pipeline.model.parameters())

    def state(self) -> dict[str, np.ndarray]:
        """Return where the weights were found, and their digest."""
        assert self._used is not None
        return {"folder": np.array(str(self._used.folder)), "digest": np.array(self._used.digest)}

    def _restore(self, state: dict[str, np.ndarray]) -> None:
        _require_library()
        self._load(find_again(str(self.checkpoint), Checkpoint(Path(str(state["folder"])), str(state["digest"]))))

    def _find(self) -> Checkpoint:
        if not isinstance(self.checkpoint, str | os.PathLike) or not str(self.checkpoint):
            raise UserError(f"model.checkpoint must be a name on the hub or a folder, not {self.checkpoint!r}.")
        _require_library()
        found = find_checkpoint(str(self.checkpoint))
        config = found.config()
        if config.get("chronos_pipeline_class") not in PIPELINES:
            raise UserError(
                f"{self.checkpoint} is not a checkpoint of Chronos-Bolt or Chronos-2. "
                "Try model.checkpoint=amazon/chronos-2, or the far smaller amazon/chronos-bolt-tiny."
            )
        # Either would make the library read weights that the digest does not cover, and that may be a pickle.
        if (found.folder / "adapter_config.json").exists() or "transformers_weights" in config:
            raise UserError(
                f"{self.checkpoint} holds an adapter, or names another file of weights. "
                "Merge those into the model, and save it to a folder of its own."
            )
        return found

    def _load(self, checkpoint: Checkpoint) -> None:
        self._pipeline = _pipeline(checkpoint)
        self._used = checkpoint

    def _medians(self, series: list[np.ndarray], n_steps: int) -> np.ndarray:
        """Return the median forecast of each series, as `[series, step]`."""
        import torch

        # The model standardises each series too, but in float32, which loses small changes on a large level.
        means = np.array([values.mean() for values in series])
        scales = np.array([values.std() if np.ptp(values) else 0.0 for values in series])
        inputs = [
            torch.tensor((values - mean) / (scale or 1.0), dtype=torch.float32)
            for values, mean, scale in zip(series, means, scales, strict=True)
        ]
        with warnings.catch_warnings():
            # Beyond the horizon that it was trained for, the model forecasts from its own forecasts.
            warnings.filterwarnings("ignore", "We recommend keeping prediction length")
            quantiles, _ = self._pipeline.predict_quantiles(inputs, prediction_length=n_steps, quantile_levels=[0.5])
        medians = np.array([found.numpy().reshape(n_steps) for found in quantiles])
        return means[:, None] + scales[:, None] * medians


def _require_library() -> None:
    """Refuse an absent library, without the seconds that importing one that is there takes."""
    if importlib.util.find_spec("chronos") is None:
        import_library("chronos")


@lru_cache(maxsize=1)
def _pipeline(checkpoint: Checkpoint) -> Any:
    """Load a checkpoint once for all the origins and runs of a process, since no forecast changes it."""
    chronos = import_library("chronos")
    import torch
    from chronos.chronos_bolt import ChronosBoltModelForForecasting
    from transformers.utils import logging

    pipeline_class, model_class = chronos.Chronos2Pipeline, chronos.Chronos2Model
    if checkpoint.config()["chronos_pipeline_class"] == "ChronosBoltPipeline":
        pipeline_class, model_class = chronos.ChronosBoltPipeline, ChronosBoltModelForForecasting
    showed_bars = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    try:
        # The class is named here, so that the checkpoint's config cannot choose the code that runs.
        model, loading = model_class.from_pretrained(
            checkpoint.folder,
            use_safetensors=True,
            local_files_only=True,
            dtype=torch.float32,
            output_loading_info=True,
        )
    except Exception as error:
        raise UserError(f"The checkpoint in {checkpoint.folder} cannot be loaded: {error}") from error
    finally:
        if showed_bars:
            logging.enable_progress_bar()
    if loading["missing_keys"]:  # the library would fill them in at random
        raise UserError(
            f"The checkpoint in {checkpoint.folder} lacks weights that its config calls for, such as "
            f"{min(loading['missing_keys'])}. Copy or fetch it again."
        )
    for weights in model.parameters():
        weights.data = weights.data.clone()  # they may be mapped from the file, and would then change with it
    return pipeline_class(model=model)
