"""Building a request for a table, from keywords or from a command's arguments, and the limit on its runs."""

import shlex
from dataclasses import replace

import pytest

from qbench._tables.request import Request
from qbench._tables.spec import Budget, Interpretation, Row, Setting, TableSpec
from qbench.errors import MOST_RUNS, UserError
from tests.helpers.own_tables import own_table

BILLION = 1_000_000_000
TABLE = TableSpec(
    "Mine",
    [Row("qnn"), Row("mlp")],
    name="mine",
    settings=[Setting("horizon=96"), Setting("horizon=192")],
    budgets={"quick": Budget("Two seeds.", seeds=2)},
    readings=[Interpretation("default"), Interpretation("relu")],
)


def test_keywords_and_arguments_make_the_same_request():
    made = Request.create(
        TABLE, protocol="fair", budget="quick", seeds=3, models=("qnn",), settings=[96, "relu"], overrides=["a.b=1"]
    )
    arguments = ["protocol=fair", "budget=quick", "seeds=3", "models=qnn", "settings=[96,relu]", "a.b=1"]
    assert (made.models, made.settings, made.readings) == (["qnn"], ["horizon=96"], ["reading=relu"])
    assert Request.parse(TABLE, arguments) == replace(made, arguments=arguments)
    assert Request.parse(TABLE, shlex.split(made.command)[3:]) == made
    assert len(made.narrowing) == 3
    assert Request.create(TABLE) == Request.parse(TABLE, []) == Request(TABLE, [])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"models": ["lstm"]}, "Unknown model of this table 'lstm'"),
        ({"settings": 48}, "Unknown setting '48'"),
        ({"budget": "tiny"}, "Unknown budget 'tiny'"),
        ({"seeds": 0}, "seeds must be a whole number"),
        ({"overrides": ["seed=1"]}, "A table sets seed itself"),
    ],
)
def test_a_choice_that_the_table_does_not_offer_is_refused(keywords, message):
    with pytest.raises(UserError, match=message):
        Request.create(TABLE, **keywords)


def test_a_row_runs_one_seed_outside_its_seeds_in_unless_the_user_asks_for_more():
    row, settings = Row("linear", seeds_in=["near"]), [Setting("near"), Setting("far")]
    table = TableSpec("", [row], settings=settings, seeds=3)
    assert [Request(table, []).n_seeds(setting, row) for setting in settings] == [3, 1]
    assert [Request(table, [], seeds=5).n_seeds(setting, row) for setting in settings] == [5, 5]


def test_the_limit_is_on_rows_times_settings_times_readings_times_seeds():
    assert Request.create(TABLE, seeds=MOST_RUNS // 8).n_runs == MOST_RUNS
    assert Request.create(TABLE, seeds=MOST_RUNS // 4, models="qnn").n_runs == MOST_RUNS
    with pytest.raises(UserError, match="100,008 runs, and a table may have at most 100,000"):
        Request.create(TABLE, seeds=MOST_RUNS // 8 + 1)


@pytest.mark.parametrize(
    ("keys", "arguments", "named"),
    [
        ({}, [f"seeds={BILLION}"], "seeds must be"),
        ({"seeds": BILLION}, [], "In table mine: seeds must be"),
        ({"rows": [{"name": "mlp", "seeds": BILLION}]}, [], "seeds of the row mlp"),
        ({"settings": [{"name": "near", "seeds": BILLION}]}, [], "seeds of the setting near"),
        ({"budgets": {"long": {"note": "", "seeds": BILLION}}}, [], "seeds of the budget long"),
        ({"seeds": MOST_RUNS}, [], "200,000 runs"),
    ],
)
def test_too_many_seeds_are_refused_before_any_run_is_planned(cli, home, tmp_path, keys, arguments, named):
    name, *options = own_table(tmp_path / "own", **{"rows": [{"name": "mlp"}, {"name": "qnn"}], **keys})
    printed = cli("reproduce", name, *options, *arguments, code=2)
    assert named in printed
    assert "at most 100,000" in printed
    assert not (home / "runs").exists()
