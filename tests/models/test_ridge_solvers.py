"""The ridge scan and the low-rank factorisation, against scikit-learn's kernel ridge."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import polynomial_kernel, rbf_kernel

from qbench.models._solvers.low_rank import low_rank
from qbench.models._solvers.ridge_scan import scan_ridges, solve_ridge


@pytest.mark.slow
@example(n=600, n_outputs=1)
@given(st.integers(1, 100), st.integers(1, 3))
def test_the_ridge_scan_equals_kernel_ridge_at_each_value(n, n_outputs):
    random, ridges = np.random.default_rng(n), [1e-6, 1e-2, 1e3]
    points, targets = random.normal(size=(n + 4, 3)), random.normal(size=(n, n_outputs))
    train, cross = np.split(rbf_kernel(points, points[:n]), [n])
    expected = [KernelRidge(alpha=ridge, kernel="precomputed").fit(train, targets).predict(cross) for ridge in ridges]
    np.testing.assert_allclose(scan_ridges(train, targets, cross, np.array(ridges)), expected, atol=1e-6)


@pytest.mark.parametrize("kernel", [lambda *x: rbf_kernel(*x, gamma=0.1), polynomial_kernel], ids=["rbf", "polynomial"])
def test_a_gram_matrix_of_low_rank_gives_the_forecasts_of_kernel_ridge(kernel):
    random, ridges = np.random.default_rng(0), [1e-6, 1e-2, 1e3]
    points, targets = random.uniform(-1, 1, size=(604, 2)), random.normal(size=(600, 2))
    train, cross = np.split(kernel(points, points[:600]), [600])
    expected = [KernelRidge(alpha=ridge, kernel="precomputed").fit(train, targets).predict(cross) for ridge in ridges]
    assert len(low_rank(train).eigenvalues) < 90
    np.testing.assert_allclose(scan_ridges(train, targets, cross, np.array(ridges)), expected, atol=1e-5)
    np.testing.assert_allclose(cross @ solve_ridge(train, targets, 1e-2), expected[1], atol=1e-9)


def test_a_matrix_is_not_factored_unless_that_gives_all_of_it():
    ones, tiny = np.ones((100, 100)), np.zeros((100, 100))
    tiny[0, 0], tiny[1:, 1:] = 1e20, np.eye(99)
    indefinite = ones - np.diag(np.arange(100) / 1000)
    assert [low_rank(matrix) for matrix in (ones + 1e-9 * np.eye(100), tiny, indefinite, 0 * ones)] == [None] * 4
    assert low_rank(ones).eigenvalues == pytest.approx([100])


def test_the_ridge_scan_also_solves_a_matrix_that_is_not_positive_definite():
    values = np.random.default_rng(0).normal(size=(80, 80))
    matrix, targets = values + values.T, values[:, :1]
    expected = np.linalg.solve(matrix + 0.5 * np.eye(80), targets)
    np.testing.assert_allclose(scan_ridges(matrix, targets, np.eye(80), np.array([0.5]))[0], expected, atol=1e-9)
