"""The report's opening figure."""

from itertools import combinations

from qbench._judging.verdicts import Outcome
from qbench._report.figures.error_ratios import RatioDot, ratio_figure


def test_ratios_off_the_scale_get_short_labels_that_do_not_overlap():
    undecided = [RatioDot("Many", ratio, None, None, None) for ratio in (0.002, 29, 43, *[1.0] * 30)]
    lost = [RatioDot("Many", ratio, None, None, Outcome.HIGHER) for ratio in (686, 1.16e14)]
    figure = ratio_figure([*undecided, *lost, RatioDot("One", 21, None, None, None)])
    figure.draw_without_rendering()
    texts = figure.axes[0].texts
    labels = ["Many", "0.002", "2 tasks: 29 to 43", "2 tasks: 686 to 1e+14", "One", "21"]
    assert [text.get_text() for text in texts] == labels
    assert not any(one.get_window_extent().overlaps(other.get_window_extent()) for one, other in combinations(texts, 2))
