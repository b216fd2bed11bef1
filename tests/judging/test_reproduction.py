"""The verdict on one published figure."""

import pytest

from qbench._judging.reproduction import judge_with_basis
from qbench.scoring._spread import Spread


@pytest.mark.parametrize(
    ("metric", "published", "verdict"),
    [("rmse", 1.09, "reproduced"), ("rmse", 0.75, "reproduced"), ("rmse", 1.12, "better"), ("rmse", 0.6, "worse"),
     ("r2", 1.12, "worse"), ("n_parameters", 1.05, "not comparable")],
)  # fmt: skip
def test_a_published_figure_is_reproduced_within_the_tolerance_or_the_spread(metric, published, verdict):
    assert judge_with_basis(metric, published, Spread(1.0, 0.7, 1.02), 0.1)[0] == verdict


@pytest.mark.parametrize(
    ("published", "ours", "closed_form", "expected"),
    [
        (1.09, Spread(1.0, 0.7, 1.02), False, ("reproduced", "tolerance")),
        (0.75, Spread(1.0, 0.7, 1.02), False, ("reproduced", "seed range")),
        (0.445, Spread(0.4454, 0.4454, 0.4454), True, ("reproduced", "printed digits")),
        (0.445, Spread(0.4384, 0.4384, 0.4384), True, ("better", "")),
    ],
)
def test_a_reproduced_figure_says_why_and_a_closed_form_must_match_its_digits(published, ours, closed_form, expected):
    assert judge_with_basis("rmse", published, ours, 0.1, closed_form) == expected
