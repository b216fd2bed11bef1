"""The product of matrices that are rounded to 16-bit integers, against NumPy in float64."""

import numpy as np
import pytest
import torch

from qbench._compiler.int16_product import LENGTH, MOST_TERMS, int16_product


def assert_within_rounding(left, right):
    """Each factor is off by at most half a unit, which is its row's or column's length over LENGTH."""
    found = int16_product(left, right)
    left, right = left.astype(float), right.astype(float)
    left_steps = np.linalg.norm(left, axis=1, keepdims=True) / LENGTH * np.full_like(left, 0.501)
    right_steps = np.linalg.norm(right, axis=0, keepdims=True) / LENGTH * np.full_like(right, 0.501)
    bound = left_steps @ np.abs(right) + (np.abs(left) + left_steps) @ right_steps
    assert found.dtype == np.float32
    assert found.flags.c_contiguous
    assert (np.abs(found - left @ right) <= bound).all()


@pytest.mark.parametrize("orders", ["CC", "CF", "FC", "FF"])
def test_any_shape_and_layout_is_within_the_rounding_of_its_factors(orders):
    random = np.random.default_rng(0)
    for n_rows, n_terms, n_columns in [(1, 1, 1), (16, 4, 32), (5, 2000, 150), *random.integers(1, 70, (30, 3))]:
        left = random.normal(size=(n_rows, n_terms)) * 10.0 ** random.integers(-25, 25, (n_rows, 1))
        right = random.normal(size=(n_terms, n_columns)) * 10.0 ** random.integers(-5, 5, n_columns)
        left[random.random(n_rows) < 0.1] = 0
        right[:, random.random(n_columns) < 0.1] = 0
        assert_within_rounding(left.astype("f", order=orders[0]), right.astype("f", order=orders[1]))


def test_a_view_with_gaps_is_read_correctly():
    values = np.random.default_rng(0).normal(size=(40, 40)).astype("f")
    assert_within_rounding(values[::2, 3:20], values[3:20, ::3])


@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_integers_and_sums_do_not_overflow(sign):
    single = sign * np.eye(8, dtype="f")
    assert_within_rounding(single, single)
    assert_within_rounding(np.full((2, MOST_TERMS), sign, "f"), np.ones((MOST_TERMS, 2), "f"))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_spoils_just_its_row_or_column(bad, order):
    left, right = np.ones((20, 9), "f", order), np.ones((9, 18), "f", order)
    left[3, 8] = right[0, 17] = bad
    spoilt = np.zeros((20, 18), bool)
    spoilt[3] = spoilt[:, 17] = True
    np.testing.assert_array_equal(np.isnan(int16_product(left, right)), spoilt)


def test_it_is_as_accurate_as_bfloat16_in_the_longest_sums():
    random = np.random.default_rng(0)
    left, right = random.normal(size=(32, MOST_TERMS)).astype("f"), random.normal(size=(MOST_TERMS, 32)).astype("f")
    rounded = [torch.tensor(factor).bfloat16().double().numpy() for factor in (left, right)]
    exact = left.astype(float) @ right
    assert np.linalg.norm(int16_product(left, right) - exact) < np.linalg.norm(rounded[0] @ rounded[1] - exact)
