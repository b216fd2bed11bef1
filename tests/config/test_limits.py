"""A count that would fill the memory, or a seed that no library takes, is refused at once with its limit."""

import importlib.util
import math

import pytest

from qbench.config import run_config
from qbench.config.schema import LARGEST_SEED
from qbench.errors import UserError, require_count
from tests.helpers.runs_in_memory import made_up_series, metrics

BILLION = 10**9
ROW_COUNTS = (
    "dataset.lookback",
    "dataset.horizon",
    "dataset.spacing",
    "dataset.lead",
    "dataset.season",
    "+dataset.delays.x",
    "dataset.split.train",
    "dataset.split.validation",
    "dataset.split.test",
    "dataset.split.unused_rows",
    "protocol.validation",
    "evaluation.step",
    "evaluation.history",
)


def test_a_count_may_equal_its_maximum():
    require_count("seeds", 1000, maximum=1000)
    with pytest.raises(UserError, match=r"seeds must be at most 1,000, not 1001\."):
        require_count("seeds", 1001, maximum=1000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (f"protocol=fair protocol.trials={BILLION}", "protocol.trials must be at most 100,000"),
        (f"evaluation=rolling evaluation.origins={BILLION}", "evaluation.origins must be at most 1,000,000"),
        (f"seed={'9' * 23}", "seed must be at most 18,446,744,073,709,551,615"),
        (f"dataset.n_points={BILLION}", "dataset.n_points must be at most 100,000,000"),
    ],
)
def test_the_command_refuses_a_huge_count_or_seed_and_states_the_limit(cli, overrides, message):
    assert message in cli("run", "model=mlp", *overrides.split(), code=2)


@pytest.mark.parametrize("key", ROW_COUNTS)
def test_every_count_of_rows_has_a_limit(key):
    with pytest.raises(UserError, match=f"{key.lstrip('+')} must be at most 500,000,000"):
        run_config([f"{key}={BILLION}"])


# A long `evaluation.history` is no demand: an origin uses the rows that it has.
@pytest.mark.parametrize(
    "key", [key for key in ROW_COUNTS if key not in ("dataset.season", "+dataset.delays.x", "evaluation.history")]
)
def test_the_most_rows_allowed_are_refused_by_a_short_series(key):
    evaluation = "rolling" if key.startswith("evaluation") else "holdout"
    with pytest.raises(UserError, match=r"The series has 1024 rows.* needs at least \d+"):
        metrics(f"model=persistence evaluation={evaluation} dataset.split.test=0.2 {key}=500000000")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2**32, LARGEST_SEED])
@pytest.mark.parametrize(
    "overrides",
    [
        "model=mlp protocol=fair protocol.trials=5",
        "model=boosting protocol=fair protocol.trials=2",
        "model=rbf_krr model.calls=3",
        "model=vqls model.max_evaluations=20",
        "model=patchtst dataset.lookback=16 model.options.hidden_size=16 trainer.steps_per_epoch=1",
    ],
)
def test_a_seed_of_over_32_bits_works_with_the_libraries_that_take_only_32(overrides, seed):
    if "patchtst" in overrides and not importlib.util.find_spec("neuralforecast"):
        pytest.skip("needs the `transformers` extra")
    series = made_up_series(channels=("y", "z"))
    inputs = "dataset.inputs=y" if "vqls" in overrides else ""
    common = f"dataset=file dataset.target=y dataset.lookback=4 trainer.epochs=1 seed={seed}"
    assert math.isfinite(metrics(f"{common} {inputs} {overrides}", series)["rmse"])
