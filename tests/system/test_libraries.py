"""A model whose library is missing, or cannot be loaded: its row is left out with the reason, and nothing else."""

import sys
import tomllib

import numpy as np
import pandas as pd
import pytest

import qbench
from qbench._judging.verdicts import CaveatKind
from qbench._report.summary import Summary
from qbench.errors import MissingLibrary
from qbench.system._libraries import EXTRAS, as_missing_library
from tests.helpers.folders import RESULTS, ROOT
from tests.helpers.own_tables import HERE, cells, own_table

# What LightGBM raises on a Mac without Homebrew.
NO_LIBOMP = """raise OSError(
    "dlopen(/env/lightgbm/lib/lib_lightgbm.dylib, 0x0006): Library not loaded: @rpath/libomp.dylib\\n"
    "  Referenced from: <D44045CD> /env/lightgbm/lib/lib_lightgbm.dylib\\n"
    "  Reason: tried: '/opt/homebrew/opt/libomp/lib/libomp.dylib' (no such file)"
)"""
OWN_MODEL = """
import qbench
{top}

class Mine(qbench.Model):
    def fit(self, train, validation=None):
        {in_fit}

    def predict(self, inputs):
        return inputs[:, -1:]
"""
FRAME = pd.DataFrame({"y": 10 + np.sin(np.arange(80) / 2)})


@pytest.fixture
def broken(tmp_path, monkeypatch):
    """Put a package with this source in the place of an installed one."""

    def install(name, source, patch=monkeypatch):
        (tmp_path / "site-packages" / name).mkdir(parents=True)
        (tmp_path / "site-packages" / name / "__init__.py").write_text(source)
        patch.delitem(sys.modules, name, raising=False)
        patch.syspath_prepend(tmp_path / "site-packages")

    return install


def small_table(folder, *models):
    rows = [{"name": name} for name in (*models, "persistence")]
    return own_table(folder, rows=rows, metrics=["rmse"], seeds=1, overrides=["dataset=mackey_glass"])


@pytest.mark.slow
def test_a_table_leaves_the_rows_out_and_says_so_until_the_libraries_are_back(cli, home, tmp_path, broken, monkeypatch):
    table = small_table(tmp_path / "own", "boosting", "theta")
    with monkeypatch.context() as patch:
        broken("lightgbm", NO_LIBOMP, patch)
        patch.setitem(sys.modules, "statsforecast", None)
        printed = " ".join(cli("reproduce", *table).split())
    for text in (printed, (home / "tables/mine/table.md").read_text()):
        assert "This table is not whole. Left out for lack of a library: boosting; theta." in text
        assert "brew install libomp" in text and "statsforecast, which is not installed" in text
    assert "Referenced from" not in printed and "Traceback" not in printed
    assert set(cells(home, "mine").query("value != ''")["model"]) == {"persistence"}
    cli("verify", home / "tables/mine")

    assert "not whole" not in cli("reproduce", *table)
    assert not Summary.load(home / "tables/mine/table.json").caveat(CaveatKind.MISSING_LIBRARY)

    # Stored runs need no library.
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    monkeypatch.setitem(sys.modules, "statsforecast", None)
    assert "not whole" not in cli("reproduce", *table)


def test_runs_from_evidence_need_no_library(mirror, store, monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    monkeypatch.setitem(sys.modules, "statsforecast", None)
    table = qbench.reproduce("box-jenkins", protocol="fair", models=["boosting", "ets"], from_folder=RESULTS)
    assert table.failures == {}
    assert set(table.cells.dropna(subset="value")["model"]) == {"boosting", "ets"}


@pytest.mark.slow
@pytest.mark.parametrize(("top", "in_fit"), [("import absent_library", "pass"), ("", "import fragile")])
def test_the_same_holds_for_a_users_model(cli, tmp_path, broken, monkeypatch, top, in_fit):
    broken("fragile", "raise OSError('libfragile.so: cannot open shared object file')")
    table = small_table(tmp_path / "own", "mine")
    (tmp_path / "own/model").mkdir()
    (tmp_path / "own/model/mine.yaml").write_text("_target_: needs_library.Mine\n")
    (tmp_path / "own/needs_library.py").write_text(OWN_MODEL.format(top=top, in_fit=in_fit))
    monkeypatch.delitem(sys.modules, "needs_library", raising=False)
    printed = " ".join(cli("reproduce", *table).split())
    assert "Left out for lack of a library: mine." in printed
    assert f"needs the library {(top or in_fit).split()[1]}" in printed


def test_compare_leaves_the_row_out(broken):
    broken("lightgbm", NO_LIBOMP)
    table = qbench.compare(["boosting", "persistence"], FRAME, lookback=3, lead=2, transform="diff")
    assert "brew install libomp" in table.failures["boosting"]
    assert "This table is not whole" in str(table) and "This table is not whole" in table.to_latex()


@pytest.mark.parametrize("command", [("run", "model=boosting"), ("run", "-m", "model=boosting,persistence", HERE)])
def test_a_run_gives_the_fix_and_no_traceback(cli, broken, command):
    broken("lightgbm", NO_LIBOMP)
    printed = cli(*command, code=2)
    assert "brew install libomp" in " ".join(printed.split()) and "Traceback" not in printed


def test_a_fitted_model_does_not_fall_back_on_the_naive_forecast(broken):
    fitted = qbench.fit("ets", qbench.load_dataset(FRAME, lookback=3))
    broken("statsforecast", "raise OSError('wrong architecture')")
    with pytest.raises(MissingLibrary, match=r"statsforecast, which cannot be loaded \(OSError: wrong architecture"):
        fitted.forecast(FRAME)


@pytest.mark.parametrize("source", ["open('no-such-file')", "from numpy import no_such_name", "import numpy.misspelt"])
def test_a_bug_in_a_model_is_not_taken_for_a_missing_library(source):
    with pytest.raises((OSError, ImportError)) as caught:
        exec(source, {})
    assert as_missing_library(caught.value) is None


def test_the_fixes_name_the_extras_as_they_are():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    for extra, requirement in EXTRAS.values():
        assert extras[extra] == [requirement]
