"""A stored run's key covers what a user's model does without declaring it: its randomness, and the files it reads."""

import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qbench
from qbench._runs import traits, worker
from qbench._runs.folder import Record
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench.config import run_config, use_folders
from qbench.errors import UserError
from tests.helpers.folders import CASES

pytestmark = pytest.mark.slow

DATA = ["dataset=file", f"dataset.path={CASES / 'plain.csv'}", "dataset.lookback=3", "trainer.epochs=1"]
WINDOW = np.array([[[45.0], [50.0], [55.0]]])
PLAIN = """
from pathlib import Path
import numpy as np
import qbench
{top}

class Plain(qbench.Model):
    def __init__(self, gain=1.0):
        self.gain = gain

    def fit(self, train, validation=None):
        {fit}

    def predict(self, inputs):
        return inputs[:, -1:] * {gain}
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    """A researcher's folder, as `own` in the working directory."""
    folder = shutil.copytree(CASES / "researcher", tmp_path / "own")
    monkeypatch.setattr(sys, "path", sys.path[:])
    monkeypatch.chdir(tmp_path)
    yield folder
    forget_modules()


def forget_modules():
    for name in ("mine", "far", "far_helper", "plain"):
        sys.modules.pop(name, None)


def write_plain(own, top="", fit="pass", gain="self.gain"):
    (own / "plain.py").write_text(PLAIN.format(top=top, fit=fit, gain=gain))
    (own / "model" / "plain.yaml").write_text("_target_: plain.Plain\ngain: 1.0\nsearch: {gain: [0.1, 9.0]}\n")


def plan(own, *overrides, seeds=1):
    """Plan as a new command would, and return the distinct jobs."""
    forget_modules()
    folders = use_folders([own])
    config = run_config([*DATA, *overrides], folders)
    planner = Planner(folders)
    return list({job.key: job for job in (planner.plan(replace(config, seed=s), "run") for s in range(seeds))}.values())


def run(job):
    assert worker.execute(Job(**json.loads(json.dumps(job.as_dict()))), 1) is None
    return Record(job.folder)


def forecast(job):
    return qbench.load_model(job.folder / "model").predict(WINDOW).item()


def test_a_random_model_with_no_seed_field_gets_every_seed(own):
    jobs = plan(own, "model=random_features", seeds=10)
    assert len(jobs) == 10
    first, second = run(jobs[0]), run(jobs[1])
    assert first.values["rmse"] != second.values["rmse"]
    assert first.config["seed"] == 0


def test_a_deterministic_plain_class_runs_once_and_is_not_tried_again(own, monkeypatch):
    write_plain(own)
    (job,) = plan(own, "model=plain", seeds=3)
    assert "seed" not in run(job).config
    monkeypatch.delattr(traits, "_try_model")
    assert plan(own, "model=plain", "seed=2")[0].is_finished


def test_a_plain_class_is_tuned(own):
    write_plain(own)
    result = run(plan(own, "model=plain", "protocol=fair", "protocol.trials=3", "protocol.fewest_windows=0")[0]).result
    assert (len(result["trials"]), result["tuned"]) == (3, {"model.gain": 1.0})


def test_an_annotated_attribute_is_an_option(own, capsys):
    assert run(plan(own, "model=undecorated")[0]).values["n_parameters"] == 50
    assert "Nothing reads" not in "".join(capsys.readouterr())


def test_a_helper_that_a_module_puts_on_the_path_is_hashed_and_stored(own):
    path = sys.path[:]
    (job,) = plan(own, "model=far_helper")
    sys.path[:] = path  # as in another process
    run(job)
    before = forecast(job)
    sys.path[:] = path
    assert plan(own, "model=far_helper")[0].is_finished
    (own / "lib" / "far.py").write_text("GAIN = 22.0\n")
    assert not plan(own, "model=far_helper")[0].is_finished
    shutil.rmtree(own / "lib")
    forget_modules()
    assert forecast(job) == before


@pytest.mark.parametrize(
    "code",
    [
        None,
        {"top": "GAIN = float((Path(__file__).parent / 'gain.txt').read_text())", "gain": "GAIN"},
        {"fit": "self.gain = float(open('own/gain.txt').read())"},
        {"gain": "np.loadtxt('own/gain.txt')"},
    ],
    ids=["option", "import", "fit", "predict"],
)
def test_editing_a_file_gives_a_new_run_and_leaves_the_old_one(own, code, caplog, monkeypatch):
    if code:
        write_plain(own, **code)
    model = "model=plain" if code else "model=reads_file"
    (old,) = plan(own, model)
    run(old)
    before = forecast(old)
    assert plan(own, model)[0].key == old.key
    (own / "gain.txt").write_text("5.0")
    (new,) = plan(own, model)
    run(new)
    assert new.key != old.key
    assert forecast(old) == before != forecast(new)
    (own / "gain.txt").unlink()
    monkeypatch.chdir(own)
    assert forecast(old) == before
    assert "no longer" not in caplog.text


def test_a_file_that_only_the_whole_run_reads_gives_a_new_run_once_it_is_edited(own):
    write_plain(own, fit="self.gain = float(open('own/gain.txt').read()) if len(train) > 200 else 1.0")
    Path("long.csv").write_text("y\n" + "\n".join(map(str, np.sin(np.arange(600)))))
    (old,) = plan(own, "model=plain", "dataset.path=long.csv")
    run(old)
    assert plan(own, "model=plain", "dataset.path=long.csv")[0].is_finished
    (own / "gain.txt").write_text("5.0")
    assert not plan(own, "model=plain", "dataset.path=long.csv")[0].is_finished


def test_logs_and_hidden_files_are_neither_hashed_nor_stored(own):
    (own / ".env").write_text("TOKEN=1")
    write_plain(own, fit="open('own/.env').read(); open('log.txt', 'a').write('fit'); open('log.txt').read()")
    (job,) = plan(own, "model=plain")
    run(job)
    assert plan(own, "model=plain")[0].is_finished
    assert not (job.folder / "model" / "own_files").exists()


def test_a_run_whose_model_cannot_be_saved_keeps_its_scores(own):
    write_plain(own, fit="self.link = lambda: 1")
    (job,) = plan(own, "model=plain")
    record = run(job)
    record.require_whole()
    assert "`link` is a lambda" in record.result["warnings"][0]
    with pytest.raises(UserError, match="has its scores, but no model"):
        forecast(job)


def test_a_model_that_ignores_the_runs_seed_runs_once_unless_it_draws_all_the_same(own):
    fixed = ["model=mlp", "+model.ignore_run_seed=true"]
    assert len(plan(own, "model=mlp", seeds=2)) == 2
    (job,) = plan(own, *fixed, seeds=2)  # the job of the last seed
    assert "seed" not in run(job).config
    assert run(job).result["metrics"] == run(plan(own, "model=mlp")[0]).result["metrics"]  # which has seed 0
    write_plain(own, fit="self.drawn = np.random.rand()", gain="self.drawn")
    assert len(plan(own, "model=plain", "+model.ignore_run_seed=true", seeds=2)) == 2
    with pytest.raises(UserError, match=r"model\.ignore_run_seed must be true or false"):
        plan(own, "model=mlp", "+model.ignore_run_seed=never")
