"""What tells the runs of a table or sweep apart comes first in their names."""

import pytest

from qbench._tracking.run_names import distinct_names


@pytest.mark.parametrize(
    ("names", "settings", "starts"),
    [
        (["qnn on lorenz depth=2, seed 4"], [None], [""]),
        (["qnn on a, seed 0", "qnn on a, seed 1", "naive on a"], ["", "", ""], ["#0 ", "#1 ", ""]),
        (["m on a e=1 d=[1,2]", "m on a e=1 d=[3,4]"], [None, None], ["[1,2] ", "[3,4] "]),
        (["m on file dataset.path=/x/a.csv", "m on file dataset.path=/x/b.csv"], [None, None], ["a.csv ", "b.csv "]),
        (["m on lorenz, seed 0", "m on nifty, seed 0"], [None, None], ["lorenz ", "nifty "]),
        (["m on a", "m on a"], ["reading=long-name,h=96", "reading=other,h=720"], ["96 long-name ", "720 other "]),
        (["m on m3 yearly, fair", "m on m3 monthly, fair"], ["yearly", "monthly"], ["yearly ", "monthly "]),
    ],
)
def test_names_start_with_the_values_that_differ(names, settings, starts):
    assert distinct_names(names, settings) == [start + name for start, name in zip(starts, names, strict=True)]
