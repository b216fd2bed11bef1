"""The executor that tables and sweeps share, with a stand-in for the launcher."""

import pytest

from qbench._launch.executor import Executor
from qbench._launch.mailbox import Reply, open_mailbox
from qbench._runs.job import Job
from qbench._runs.worker import Failure
from qbench.config import run_config
from qbench.config.composing import load
from qbench.errors import UserError
from qbench.system.atomic import write_text


@pytest.fixture
def mailbox():
    with open_mailbox(is_local=True) as opened:
        yield opened


def make_jobs(*keys):
    config = run_config(["model=persistence"])
    return {number: Job(key, key, "test", config, "data", "code") for number, key in enumerate(keys)}


def finish(job):
    write_text(job.folder / "result.json", "{}")


def test_stored_and_repeated_jobs_are_skipped_and_only_the_job_that_kills_its_worker_fails(mailbox):
    jobs = make_jobs("stored", "innocent", "deadly", "innocent", "faulty", "waiting")
    finish(jobs[0])
    launches = []

    def launch(numbers):
        launches.append(numbers)
        if 2 in numbers:
            for number in numbers[:2]:
                write_text(jobs[number].work_folder / "running", "")
            raise RuntimeError("killed\nin full")
        for number in numbers:
            if number == 4:
                mailbox.post_reply(number, Reply(mailbox.job(number), Failure("a fault")))
            else:
                finish(jobs[number])

    failures = Executor(load("launch", [])).launch_until_done(mailbox, jobs, launch)
    assert launches == [[1, 2, 4, 5], [1], [2], [4, 5]]
    assert {key: failure.message for key, failure in failures.items()} == {
        "deadly": "Its worker died, perhaps for lack of memory or time: killed",
        "faulty": "a fault",
    }


@pytest.mark.parametrize(
    ("launch", "message"), [(lambda _: None, "ran none of its jobs"), (lambda _: 1 / 0, "failed before it ran a job")]
)
def test_a_launcher_that_runs_nothing_is_reported_and_not_tried_for_ever(mailbox, launch, message):
    with pytest.raises(UserError, match=message):
        Executor(load("launch", [])).launch_until_done(mailbox, make_jobs("one"), launch)
