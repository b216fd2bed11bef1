"""A whole epoch of Adam as one compiled JAX call, checked against qbench before it is timed."""

import time
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import torch
from jax import Array

from qbench.data.windows import Windows
from qbench.models.network import NetworkModel
from scripts.benchmark.jax_models import Network, Weights

State = tuple[Weights, Weights, Weights, Array]  # the weights, Adam's two moments, and the steps taken
Pair = tuple[Array, Array]


class JaxPeer:
    """Trains `network` from the weights that `model` starts with. `train` must be whole batches."""

    def __init__(
        self, network: Network, model: NetworkModel, train: Windows, validation: Windows | None = None
    ) -> None:
        self.model = model
        self.train = train
        named = model.initial_network(train.shape).named_parameters()
        weights = {name: jnp.array(weight.detach().numpy()) for name, weight in named}
        zeros = jax.tree.map(jnp.zeros_like, weights)
        self.start = self.state = (weights, zeros, zeros, jnp.zeros(()))
        self.data = _pair(train), None if validation is None else _pair(validation)
        self.random = np.random.default_rng(0)
        started = time.perf_counter()
        epoch = jax.jit(partial(_epoch, network, model.trainer.beta1, model.trainer.beta2))
        self.compiled = epoch.lower(self.state, self._batches(np.arange(len(train))), 0.0, *self.data).compile()
        self.compile_seconds = time.perf_counter() - started
        self._require_same_gradients()
        self._require_same_epoch()

    def epoch(self) -> None:
        """Train for one epoch in a new order, and wait for the result."""
        order = self.random.permutation(len(self.train))
        self.state = self._run(self.state, order, self.model.trainer.learning_rate)[0]

    def _run(self, state: State, order: np.ndarray, rate: float) -> Any:
        return jax.block_until_ready(self.compiled(state, self._batches(order), rate, *self.data))

    def _batches(self, order: np.ndarray) -> np.ndarray:
        return order.reshape(-1, self.model.trainer.batch_size)

    def _require_same_gradients(self) -> None:
        """With one batch repeated at a rate of zero, Adam's first moment holds its gradient: no second compile."""
        size = self.model.trainer.batch_size
        network = self.model.initial_network(self.train.shape)
        (_, moments, _, steps), loss, _ = self._run(self.start, np.arange(len(self.train)) % size, 0.0)
        inputs, targets = (torch.tensor(part[:size]) for part in (self.train.inputs, self.train.targets))
        ours = torch.nn.functional.mse_loss(network(inputs), targets)
        ours.backward()
        np.testing.assert_allclose(loss, ours.item(), rtol=1e-9)
        for name, weight in network.named_parameters():
            gradient = moments[name] / (1 - self.model.trainer.beta1**steps)
            np.testing.assert_allclose(gradient, weight.grad, rtol=1e-7, atol=1e-10, err_msg=name)

    def _require_same_epoch(self) -> None:
        """The steps that are timed are the trainer's own, which need not go through torch."""
        trainer = self.model.trainer
        order = self.random.permutation(len(self.train))
        stepper = trainer.stepper(self.model.initial_network(self.train.shape), self.train)
        loss = self._run(self.start, order, trainer.learning_rate)[1]
        np.testing.assert_allclose(loss, stepper.run_epoch(order, trainer.learning_rate), rtol=1e-6)


def _pair(windows: Windows) -> Pair:
    return jnp.array(windows.inputs), jnp.array(windows.targets).reshape(len(windows), -1)


def _epoch(
    network: Network,
    beta1: float,
    beta2: float,
    state: State,
    batches: Array,
    rate: float,
    train: Pair,
    validation: Pair | None,
) -> tuple[State, Array, Array | None]:
    """The next state, the mean training loss and the validation loss."""

    def loss(weights: Weights, inputs: Array, targets: Array) -> Array:
        return jnp.mean((network(weights, inputs) - targets) ** 2)

    def step(state: State, chosen: Array) -> tuple[State, Array]:
        weights, first, second, steps = state
        value, slopes = jax.value_and_grad(loss)(weights, train[0][chosen], train[1][chosen])
        first = jax.tree.map(lambda mean, slope: beta1 * mean + (1 - beta1) * slope, first, slopes)
        second = jax.tree.map(lambda mean, slope: beta2 * mean + (1 - beta2) * slope**2, second, slopes)
        size = rate / (1 - beta1 ** (steps + 1))
        scale = 1 - beta2 ** (steps + 1)
        weights = jax.tree.map(lambda w, m, v: w - size * m / (jnp.sqrt(v / scale) + 1e-8), weights, first, second)
        return (weights, first, second, steps + 1), value

    state, losses = jax.lax.scan(step, state, batches)
    return state, losses.mean(), None if validation is None else loss(state[0], *validation)
