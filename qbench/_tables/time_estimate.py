"""How long a table's training will take, from a few timed steps of each network."""

import math
import time
from collections.abc import Sequence

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from qbench._fitting.instantiate import build_model
from qbench._fitting.search_space import is_tuned
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench.data.task import make_tasks
from qbench.models.network import NetworkModel

TIMED_STEPS = 3


def estimate_seconds(jobs: Sequence[Job], planner: Planner) -> dict[str, float]:
    """Each job's time on one core if it runs every epoch, by key."""
    by_name: dict[str, float] = {}
    usual_threads = torch.get_num_threads()
    torch.set_num_threads(1)
    with threadpool_limits(1):
        for job in jobs:
            if (name := job.name.partition(", seed")[0]) not in by_name:
                by_name[name] = _seconds(job, planner)
    torch.set_num_threads(usual_threads)
    return {job.key: by_name[job.name.partition(", seed")[0]] for job in jobs}


def _seconds(job: Job, planner: Planner) -> float:
    model = build_model(job.config)
    if not isinstance(model, NetworkModel):
        return 10.0
    trainer, task = model.trainer, make_tasks(planner.series(job.config.dataset)[0], job.config)[-1]
    train = task.layout.windows(task.fit_scaler().apply(task.values), task.train)
    stepper, times = trainer.stepper(model.initial_network(train.shape), train), []
    for _ in range(TIMED_STEPS):
        started = time.perf_counter()
        stepper.run_epoch(np.arange(min(trainer.batch_size, len(train))), 0.0)
        times.append(time.perf_counter() - started)
    steps = min(math.ceil(len(train) / trainer.batch_size), trainer.steps_per_epoch or math.inf)
    # A forward pass alone takes about a third of a step.
    validating, testing = (len(rows or ()) / trainer.batch_size / 3 for rows in (task.validation, task.test))
    fits = job.config.protocol.trials if is_tuned(job.config) else 1
    return min(times) * (fits * trainer.epochs * (steps + validating) + testing)
