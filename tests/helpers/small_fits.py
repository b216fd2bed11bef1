"""A few random windows of two channels, and a quick fit of a network model to them."""

import numpy as np

from qbench.data.windows import Layout, Shape
from qbench.training.gradient import GradientTrainer

SHAPE = Shape(2, 1, ("a", "b"), (0, 1))
VALUES = np.random.default_rng(0).uniform(size=(60, 2))
TRAIN, VALIDATION = (Layout(SHAPE, 1, (0, 0)).windows(VALUES, rows) for rows in (range(2, 45), range(45, 60)))


def fitted(model_class, options=(), **trainer):
    """Fit a model with the given `options`. `trainer` overrides the trainer's settings."""
    model = model_class(trainer=GradientTrainer(**{"epochs": 3, "learning_rate": 0.02, **trainer}), **dict(options))
    model.fit(TRAIN, VALIDATION)
    return model
