"""The reader marks every value that it fills in, so that none of them is scored."""

import numpy as np
import pandas as pd
import pytest

from qbench.data.files.load import load_file
from qbench.data.frames import series_from_frame


@pytest.fixture(params=["file", "frame"])
def read(request, tmp_path):
    def load(frame, **options):
        if request.param == "frame":
            return series_from_frame(frame, **options)
        frame.to_csv(tmp_path / "data.csv", index=False)
        return load_file(tmp_path / "data.csv", **options)

    return load


def shop(name, seed):
    """Make 40 days with absent rows, blank cells and a code for missing."""
    values = np.random.default_rng(seed).uniform(1, 9, (40, 2)).round(2)
    frame = pd.DataFrame(values, columns=["a", "b"]).assign(shop=name, date=pd.date_range("2024-01-01", periods=40))
    frame.loc[[0, 5 + seed, 39], "a"] = np.nan
    frame.loc[[11, 20 + seed], "b"] = -9999
    return frame.drop([12, 13, 30 + seed])


@pytest.mark.parametrize("shops", [["x"], ["x", "y"]])
@pytest.mark.parametrize(("missing", "gaps"), [("ffill", "keep"), ("drop", "ffill"), ("ffill", "ffill")])
def test_a_value_is_marked_unless_the_input_has_it(read, shops, missing, gaps):
    frame = pd.concat([shop(name, seed) for seed, name in enumerate(shops)]).iloc[::-1]
    series = read(frame, target=["a", "b"], id="shop", missing=missing, gaps=gaps)
    measured = frame.replace(-9999, np.nan).set_index(["shop", "date"])
    if missing == "drop":
        measured = measured.dropna()
    rows = pd.MultiIndex.from_arrays([np.repeat(series.ids, np.diff(series.bounds)), series.time])
    np.testing.assert_array_equal(series.filled, measured.reindex(rows).isna())


def test_nothing_is_marked_where_rows_are_only_dropped(read):
    assert read(shop("x", 0), target=["a", "b"]).filled is None
    assert read(shop("x", 0).head(4), target="a", missing="ffill").filled is None
