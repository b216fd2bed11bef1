"""Gradient training with a schedule, early stopping and checkpoints."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from qbench._compiler.tracing.graph import Untraceable
from qbench.data.windows import Windows
from qbench.errors import RunFailed, UserError, require_count, require_known, require_number
from qbench.system.atomic import write_text
from qbench.system.seeding import reseed, seeded
from qbench.training._affine.stepper import AffineStepper
from qbench.training._compiled.stepper import CompiledStepper
from qbench.training._criteria import Criterion, UsersCriterion, make_criterion
from qbench.training.checkpoint import Arrays, Checkpoint
from qbench.training.curve import LiveCurve
from qbench.training.nan_cause import nan_cause
from qbench.training.steps import Optimiser, Stepper, TorchStepper

log = logging.getLogger(__name__)

PRECISIONS = {"float32": torch.float32, "float64": torch.float64}


@dataclass(kw_only=True)
class GradientTrainer:
    """Trains a network to lower its `criterion`, in shuffled mini-batches.

    With validation windows, the best epoch's weights are kept. The keys are described in `conf/trainer/adam.yaml`.
    `checkpoint` is a file to save to and continue from. A `.curve` file and one called `progress` are written beside
    it.
    """

    optimiser: str = "adam"
    learning_rate: float = 1e-3
    beta1: float = 0.9
    beta2: float = 0.999
    momentum: float = 0.0
    epochs: int = 100
    batch_size: int = 1
    steps_per_epoch: int | None = None
    criterion: Any = "mse"
    quantile: float = 0.5
    huber_threshold: float = 1.0
    loss: str = "sum"
    first_epoch_factor: float = 1.0
    constant_epochs: int = 1
    decay: float = 1.0
    patience: int | None = None
    plateau: int | None = None
    precision: str = "float64"
    matmul_precision: str = "highest"
    device: str = "cpu"
    compile: bool = True
    checkpoint_seconds: float = 5.0
    checkpoint: Path | None = None

    def check(self) -> None:
        """Refuse a setting that is unknown or out of range, or a device that cannot be used."""
        require_known("trainer.optimiser", self.optimiser, ("adam", "sgd"))
        require_known("trainer.loss", self.loss, ("sum", "mean"))
        self.built_criterion()
        require_known("trainer.precision", self.precision, PRECISIONS)
        require_known("trainer.matmul_precision", self.matmul_precision, ("highest", "high", "medium"))
        for key in ("epochs", "batch_size", "constant_epochs"):
            require_count(f"trainer.{key}", getattr(self, key))
        for key, least in {"steps_per_epoch": 1, "patience": 1, "plateau": 2}.items():
            if getattr(self, key) is not None:
                require_count(f"trainer.{key}", getattr(self, key), least)
        for key in ("learning_rate", "first_epoch_factor", "decay", "checkpoint_seconds"):
            require_number(f"trainer.{key}", getattr(self, key))
        for key in ("beta1", "beta2", "momentum"):
            require_number(f"trainer.{key}", getattr(self, key), high=0.999999)
        if self.momentum and self.optimiser != "sgd":
            raise UserError("trainer.momentum belongs to trainer.optimiser=sgd. Adam's is trainer.beta1.")
        try:
            self.example().cpu()
        except (RuntimeError, AssertionError, ImportError, TypeError) as error:
            raise UserError(f"trainer.device={self.device} cannot be used: {str(error).splitlines()[0]}") from error

    def built_criterion(self) -> Criterion:
        """Return the loss that `criterion` names, or raise `UserError` if it names none."""
        return make_criterion(self.criterion, self.quantile, self.huber_threshold)

    def example(self) -> torch.Tensor:
        """Make a tensor of the precision, and on the device, that networks are given."""
        return torch.zeros(1, dtype=PRECISIONS[self.precision], device=self.device)

    def rate(self, epoch: int) -> float:
        """Return the learning rate of an epoch, counted from 1."""
        factor = self.first_epoch_factor if epoch == 1 else self.decay ** max(0, epoch - self.constant_epochs)
        return self.learning_rate * factor

    def fit(self, network: nn.Module, train: Windows, validation: Windows | None, seed: int) -> Checkpoint:
        """Train `network` in place. Each epoch's randomness comes from the seed and its number, so a run can resume."""
        if not any(parameter.requires_grad for parameter in network.parameters()):
            return Checkpoint()
        stepper = self.stepper(network, train)
        progress = Checkpoint.load(self.checkpoint)
        if progress.history:
            load_weights(network, progress.weights)
            stepper.restore(progress.optimiser)
        first_weights = copy_weights(network)
        saved_at = time.monotonic()
        with LiveCurve(self.checkpoint, progress.history) as curve, seeded(seed):
            while not self._finished(progress):
                epoch = len(progress.history) + 1
                losses = self._epoch(stepper, len(train), validation, seed, epoch)
                if not all(map(math.isfinite, losses.values())):
                    raise self._failure(network, first_weights, epoch, train, validation)
                progress.add(losses)
                curve.update()
                if progress.best_epoch == epoch:
                    progress.best_weights = copy_weights(network)
                if self.checkpoint and time.monotonic() - saved_at >= self.checkpoint_seconds:
                    progress.weights = copy_weights(network)
                    progress.optimiser = stepper.state()
                    progress.save(self.checkpoint)
                    write_text(self.checkpoint.with_name("progress"), str(epoch / self.epochs))
                    saved_at = time.monotonic()
        load_weights(network, progress.best_weights)
        if _has_nan(network):  # the last step, with no validation after it
            raise self._failure(network, first_weights, len(progress.history), train)
        return progress

    def stepper(self, network: nn.Module, train: Windows) -> Stepper:
        """Choose compiled steps where the settings and the network allow them, and else torch's."""
        betas = (self.beta1, self.beta2)
        criterion = self.built_criterion()
        optimiser = Optimiser(self.optimiser, betas, self.loss, self.matmul_precision, self.momentum, criterion)
        if self.compile and (self.precision, self.device) == ("float64", "cpu"):
            try:
                return CompiledStepper(network, train, optimiser, self.batch_size)
            except Untraceable as reason:
                log.debug("The network is trained by torch, because it %s.", reason)
        may_be_affine = self.compile and (self.precision, self.device) == ("float32", "cpu")
        if may_be_affine and AffineStepper.suits(network, train, optimiser, self.batch_size):
            return AffineStepper(network, train, optimiser, self.batch_size)
        return TorchStepper(network.train(), train, optimiser, self.batch_size)

    def _finished(self, progress: Checkpoint) -> bool:
        done = len(progress.history)
        if done >= self.epochs or (self.patience is not None and done - progress.best_epoch >= self.patience):
            return True
        return self.plateau is not None and has_levelled(progress.validation_losses, self.plateau)

    def _epoch(
        self, stepper: Stepper, n_windows: int, validation: Windows | None, seed: int, epoch: int
    ) -> dict[str, float]:
        """Train for one epoch, and return its entry in the history."""
        started = time.perf_counter()
        random = np.random.default_rng([seed, epoch])
        order = random.permutation(n_windows)
        if self.steps_per_epoch is not None:
            order = order[: self.steps_per_epoch * self.batch_size]
        reseed(int(random.integers(2**62)))
        losses = {"train_loss": stepper.run_epoch(order, self.rate(epoch))}
        if validation is not None and math.isfinite(losses["train_loss"]):
            losses["validation_loss"] = stepper.score(validation)
        return {**losses, "epoch_seconds": time.perf_counter() - started}

    def _failure(self, network: nn.Module, good: Arrays, epoch: int, *windows: Windows | None) -> RunFailed:
        """Make the error for a loss that is not finite, with its cause if one can be found.

        If the network's weights are no longer finite, they are first replaced by the `good` ones.
        """
        if _has_nan(network):
            load_weights(network, good)
        causes = (nan_cause(network, part.inputs, self.example(), slopes=True) for part in windows if part is not None)
        advice = "Try a lower trainer.learning_rate."
        if isinstance(criterion := self.built_criterion(), UsersCriterion):
            advice = (
                f"The criterion {criterion.name} must have a finite value and slope for any forecast, and is given "
                f"scaled values, which can be zero or negative. {advice}"
            )
        cause = next(filter(None, causes), advice)
        return RunFailed(f"The loss became NaN or infinite in epoch {epoch}. {cause}")


def has_levelled(losses: Sequence[float], span: int) -> bool:
    """Tell whether the mean of the last `span` losses is within half their deviation of the `span` before.

    This is the stopping rule of Fellner et al. 2025.
    """
    if len(losses) < 2 * span:
        return False
    before, last = np.array(losses[-2 * span :]).reshape(2, span)
    return bool(abs(last.mean() - before.mean()) < last.std() / 2)


def _has_nan(network: nn.Module) -> bool:
    return not all(parameter.isfinite().all() for parameter in network.parameters() if parameter.requires_grad)


def copy_weights(network: nn.Module) -> Arrays:
    """Copy a network's parameters and buffers into arrays, by name."""
    return {name: value.detach().cpu().numpy().copy() for name, value in network.state_dict().items()}


def load_weights(network: nn.Module, weights: Arrays) -> None:
    """Set a network's parameters and buffers from what `copy_weights` gave."""
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
