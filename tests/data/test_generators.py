"""The limits of the simulated series. tests/papers checks their values."""

import pytest

from qbench.data import fellner_series, generators, published
from qbench.errors import UserError


@pytest.mark.parametrize(
    "generate", [generators.mackey_glass, generators.lorenz, fellner_series.mackey_glass, fellner_series.henon]
)
def test_too_many_points_are_refused_with_the_limit(generate):
    with pytest.raises(UserError, match=r"dataset\.n_points must be at most 100,000,000"):
        generate(n_points=10**9)


def test_the_lorenz_series_of_fellner_ends_where_the_papers_does():
    with pytest.raises(UserError, match="at most 9500"):
        fellner_series.lorenz(n_points=10**9)


@pytest.mark.parametrize("generate", [generators.mackey_glass, generators.lorenz])
@pytest.mark.parametrize(("n_points", "keep_every"), [(1, 10**9), (10**6, 10**6)])
def test_the_steps_that_are_not_kept_count_towards_the_limit(generate, n_points, keep_every):
    with pytest.raises(UserError, match=r"dataset\.keep_every must be at most 100,000,000"):
        generate(n_points=n_points, keep_every=keep_every)


def test_keeping_every_third_step_thins_the_same_path():
    assert (generators.lorenz(10, keep_every=3).values == generators.lorenz(30).values[::3]).all()


@pytest.mark.parametrize(("generate", "step"), [(generators.mackey_glass, 100), (generators.lorenz, 0.1)])
def test_a_step_at_which_the_method_diverges_is_named(generate, step):
    with pytest.raises(UserError, match=f"diverges at dataset.step={step}"):
        generate(step=step)


def test_an_infinite_delay_is_refused():
    with pytest.raises(UserError, match=r"dataset\.tau must be a number from 0 to 1e\+15"):
        generators.mackey_glass(tau=float("inf"))


def test_a_number_of_rows_that_is_not_whole_is_refused():
    with pytest.raises(UserError, match=r"dataset\.n_points must be a whole number"):
        published.etth1(n_points=1e4)
