"""A grid that is too large to plan is refused at once, however it is written."""

from pathlib import Path

import pytest

from qbench.cli import main
from qbench.config import expand_sweep
from qbench.errors import MOST_RUNS, UserError

pytestmark = pytest.mark.usefixtures("elsewhere")


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "-m seed=range(1000000000)",
        "-m seed=range(100000000000000000000000)",
        "-m seed=shuffle(range(1000000000))",
        "-m seed=sort(range(1000000000),reverse=true)",
        "-m trainer.learning_rate=range(0,1,1e-12)",
        "-m trainer.learning_rate=range(0,inf)",
        "-m seed=range(1000) trainer.epochs=range(1,1001)",
        "-m seed=range(50000) model=glob(*)",
        "-m seed=range(1000000000) trainer.epochs=range(0)",
        "-m seed=range(1000000000) seed=1",
        "-m seed=range(1000000000) hydra.sweeper.max_batch_size=1",
        "seed=range(1000000000) hydra/launcher=joblib",
        "+experiment=many hydra.sweeper.params.seed='range(1000000000)'",
        "+experiment=many trainer.epochs=range(1,1001)",
        "-m --cfg seed=range(1000000000)",
        "-m --cfg job seed=range(1000) trainer.epochs=range(1,1001)",
    ],
)
def test_a_huge_grid_is_refused_with_the_limit_before_anything_is_written(own, home, capsys, arguments):
    experiment = "# @package _global_\nhydra: {mode: MULTIRUN, sweeper: {params: {seed: range(1000)}}}"
    _, folder = own({"experiment/many.yaml": experiment})
    assert main(["run", "-cd", str(folder), "hydra.sweep.dir=sweep", *arguments.split()]) == 2
    assert "at most 100,000 runs" in capsys.readouterr().err
    assert not home.exists()
    assert not Path("sweep").exists()


def test_a_grid_of_exactly_the_limit_is_taken_and_a_later_override_replaces_an_earlier_one():
    assert len(expand_sweep(["a=range(1000)", "b=range(1000)", "b=range(100)"])) == MOST_RUNS
    with pytest.raises(UserError, match=r"101,000 runs \(1,000 of a x 101 of b\)"):
        expand_sweep(["a=range(1000)", "b=range(101)", "c=1"])


def test_a_range_that_never_advances_is_refused(capsys):
    assert main(["run", "-m", "seed=range(0,5,0)"]) == 2
    assert "step of zero" in capsys.readouterr().err
