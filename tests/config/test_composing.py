"""Composing a run's config from Python."""

import hydra
import pytest

import qbench
from qbench.config import compose, run_config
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
