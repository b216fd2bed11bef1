"""How long a table's training will take, from a few timed steps of each network."""

import json
import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from qbench._fitting.instantiate import build_model
from qbench._fitting.preparation import Preparation
from qbench._fitting.search_space import is_tuned
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench._tables.time_guess import guess_seconds
from qbench.data.task import make_tasks
from qbench.models.network import NetworkModel

TIMED_STEPS = 3


def estimate_seconds(jobs: Sequence[Job], planner: Planner) -> dict[str, float]:
    """Estimate each job's time on one core if it runs every epoch, by key. The seeds of a config are timed once."""
    by_config: dict[str, float] = {}
    by_key = {}
    usual_threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1):
            for job in jobs:
                config = json.dumps(replace(job.config, seed=0).as_dict(), default=str)
                if config not in by_config:
                    by_config[config] = _estimate_job(job, planner)
                by_key[job.key] = by_config[config]
    finally:
        torch.set_num_threads(usual_threads)
    return by_key


def _estimate_job(job: Job, planner: Planner) -> float:
    model = build_model(job.config)
    if not isinstance(model, NetworkModel):
        return guess_seconds([job], planner)[job.key]
    trainer = model.trainer
    series, _ = planner.series(job.config.dataset)
    task = make_tasks(series, job.config)[-1]
    task = Preparation.of(job.config, model, series).fitted_to_task(task).task(task)
    train = task.layout.windows(task.fit_scaler().apply(task.values), task.train)
    stepper = trainer.stepper(model.initial_network(train.shape), train)
    step_seconds = math.inf
    for _ in range(TIMED_STEPS):
        started = time.perf_counter()
        stepper.run_epoch(np.arange(min(trainer.batch_size, len(train))), 0.0)
        step_seconds = min(step_seconds, time.perf_counter() - started)
    training_steps = min(math.ceil(len(train) / trainer.batch_size), trainer.steps_per_epoch or math.inf)
    # A forward pass alone takes about a third of a step.
    validation_steps = len(task.validation or ()) / trainer.batch_size / 3
    test_steps = len(task.test or ()) / trainer.batch_size / 3
    fits = job.config.protocol.trials if is_tuned(job.config) else 1
    return step_seconds * (fits * trainer.epochs * (training_steps + validation_steps) + test_steps)
