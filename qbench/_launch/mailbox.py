"""How a command and its workers tell each other about jobs: numbered files in a folder that they share."""

import json
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qbench import paths
from qbench._launch.settings import POLL_SECONDS, exit_with
from qbench._runs.job import Job
from qbench._runs.worker import Failure, is_running, was_started
from qbench.errors import UserError
from qbench.system.atomic import write_text


class Reply(NamedTuple):
    """`job` is the one that the worker carried out, and None if it could not plan one."""

    job: Job | None
    failure: Failure | None = None


@dataclass(frozen=True)
class JobMailbox:
    """`command` is the process that local workers end with."""

    folder: Path
    home: str
    command: int | None

    def issue(self, number: int, job: Job) -> None:
        (self.folder / f"{number}.job").write_text(json.dumps(job.as_dict()), encoding="utf-8")

    def job(self, number: int) -> Job | None:
        file = self.folder / f"{number}.job"
        return Job(**json.loads(file.read_text(encoding="utf-8"))) if file.is_file() else None

    def answer(self, number: int, reply: Reply) -> None:
        write_text(self.folder / f"{number}.reply", json.dumps([reply.job and reply.job.as_dict(), reply.failure]))

    def reply(self, number: int) -> Reply | None:
        if not (file := self.folder / f"{number}.reply").is_file():
            return None
        job, failure = json.loads(file.read_text(encoding="utf-8"))
        return Reply(job and Job(**job), failure and Failure(*failure))

    def report_for_work(self) -> None:
        """A worker's first step."""
        os.environ["QBENCH_HOME"] = self.home
        if self.command is not None:
            exit_with(self.command)

    def see_through(self, jobs: Mapping[int, Job], launch: Callable[[list[int]], None]) -> None:
        """Launch these jobs until each is finished or has a reply.

        Jobs that a live worker has are waited for. A worker that dies ends the launch: the jobs left half-done are
        then tried alone, to find which one kills its worker, and the rest are launched again.
        """

        def is_open(number: int) -> bool:
            return not jobs[number].is_finished and self.reply(number) is None

        while pending := list(filter(is_open, jobs)):
            if not (idle := [number for number in pending if not is_running(jobs[number])]):
                time.sleep(POLL_SECONDS)
                continue
            try:
                launch(idle)
            except Exception as error:
                while any(is_running(jobs[number]) for number in idle):  # submitit's other tasks outlive the launch
                    time.sleep(POLL_SECONDS)
                suspects = [number for number in idle if is_open(number) and was_started(jobs[number])]
                if not suspects:
                    raise launch_error(error) from error
                for number in suspects:
                    self._launch_alone(number, jobs[number], launch)
            else:
                if all(map(is_open, idle)):
                    raise UserError(f"The launcher ran none of its jobs. Its workers must see the folder {self.home}.")

    def _launch_alone(self, number: int, job: Job, launch: Callable[[list[int]], None]) -> None:
        try:
            launch([number])
        except Exception as error:
            if not job.is_finished:
                message = f"Its worker died, perhaps for lack of memory or time: {_first_line(error)}"
                self.answer(number, Reply(job, Failure(message)))


@contextmanager
def new_tickets(is_local: bool) -> Iterator[JobMailbox]:
    (paths.home() / "work").mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="tickets-", dir=paths.home() / "work"))
    try:
        yield JobMailbox(folder, str(paths.home()), os.getpid() if is_local else None)
    except KeyboardInterrupt:
        if is_local:  # a cluster's jobs go on, and still need theirs
            shutil.rmtree(folder, ignore_errors=True)
        raise
    except Exception:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)


def launch_error(error: Exception) -> Exception:
    if isinstance(error, OSError | UserError):
        return error
    return UserError(f"The launcher failed before it ran a job: {_first_line(error)}")


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]
