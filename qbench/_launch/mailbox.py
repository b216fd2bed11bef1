"""How a command and its workers tell each other about jobs: numbered files in a folder that they share."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qbench import paths
from qbench._launch.worker_process import exit_with
from qbench._runs.job import Job
from qbench._runs.worker import Failure
from qbench.system.atomic import write_text


class Reply(NamedTuple):
    """A worker's answer about a job. `job` is the one that it carried out, and None if none could be planned."""

    job: Job | None
    failure: Failure | None = None


@dataclass(frozen=True)
class JobMailbox:
    """Holds the command's jobs and the workers' replies, by job number. It is pickled and sent to each worker.

    `home` is the command's QBENCH_HOME. `command` is its process id, and None if the workers are to outlive it.
    """

    folder: Path
    home: str
    command: int | None

    def init_worker(self) -> None:
        """Point this worker at the command's store, and make it exit when the command does."""
        os.environ["QBENCH_HOME"] = self.home
        if self.command is not None:
            exit_with(self.command)

    def post_job(self, number: int, job: Job) -> None:
        """Leave a job for a worker that has yet to be launched."""
        (self.folder / f"{number}.job").write_text(json.dumps(job.as_dict()), encoding="utf-8")

    def job(self, number: int) -> Job | None:
        """Return the job of that number, if one was posted."""
        file = self.folder / f"{number}.job"
        return Job(**json.loads(file.read_text(encoding="utf-8"))) if file.is_file() else None

    def post_reply(self, number: int, reply: Reply) -> None:
        """Leave the answer about a job. It appears whole, since the command may be reading."""
        job = reply.job.as_dict() if reply.job else None
        write_text(self.folder / f"{number}.reply", json.dumps([job, reply.failure]))

    def reply(self, number: int) -> Reply | None:
        """Return the answer about the job of that number, if there is one yet."""
        file = self.folder / f"{number}.reply"
        if not file.is_file():
            return None
        job, failure = json.loads(file.read_text(encoding="utf-8"))
        return Reply(Job(**job) if job else None, Failure(*failure) if failure else None)


@contextmanager
def open_mailbox(is_local: bool) -> Iterator[JobMailbox]:
    """Make an empty mailbox in the home, and remove it afterwards. `is_local` workers end with this process."""
    (paths.home() / "work").mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="mailbox-", dir=paths.home() / "work"))
    is_still_needed = False
    try:
        yield JobMailbox(folder, str(paths.home()), os.getpid() if is_local else None)
    except (KeyboardInterrupt, SystemExit):
        is_still_needed = not is_local  # a cluster's jobs go on
        raise
    finally:
        if not is_still_needed:
            shutil.rmtree(folder, ignore_errors=True)
