"""Composing a run's config from Python."""

import hydra
import numpy as np
import pytest

import qbench
from qbench.config import as_override, compose, run_config
from qbench.errors import UserError
from tests.helpers.folders import CASES

OWN = CASES / "own"


def test_the_config_is_frozen_and_a_bad_value_is_named_with_what_is_allowed():
    config = run_config(["model=mlp"])
    with pytest.raises(AttributeError):
        config.dataset.lookback = 3
    config.model.options["hidden"].append(9)
    assert config.model.options["hidden"] == compose(["model=mlp"])["model"]["hidden"] == [5, 6]
    with pytest.raises(UserError, match=r"dataset\.split\.reach_back must be true or false, not 'no'"):
        run_config(["dataset.split.reach_back=no"])


def test_the_api_works_inside_a_users_own_hydra_app():
    with hydra.initialize_config_dir(str(OWN), version_base="1.3"):
        assert qbench.fit("least_squares", qbench.load_dataset("lorenz")).fitted.model.n_parameters == 12
        assert "experiment" not in hydra.compose()


@pytest.mark.parametrize(
    "overrides",
    [
        ["model.depth=2", "dataset=lorenz", "seed=4", "model=qnn", "model.depth=5"],
        ["model=mlp", "+model.extra=[1,2]", "~model.extra", "++trainer.epochs=${seed}", "protocol=fair"],
        ["model=mlp", "model.hidden=[3]", "model={hidden:[4]}"],
        ["+model.note=${hydra:overrides.task}", "seed=1"],
    ],
)
def test_a_config_that_shares_work_with_earlier_ones_is_what_hydra_composes_from_scratch(overrides, tmp_path):
    assert compose(overrides) == compose(overrides, [tmp_path])  # a user's own folder is always composed anew


def test_an_array_from_python_reaches_the_config_with_all_its_digits():
    matrix = np.random.default_rng(0).normal(size=(3, 3)) * [1e-9, 1, 1e20]
    assert compose(["model=persistence", as_override("+model.matrix", matrix)])["model"]["matrix"] == matrix.tolist()
