"""Nothing is ranked or judged backwards, by a direction that was not declared, or across different targets."""

import pytest

from qbench._judging.analysis import analyse_table
from qbench._report.figures.comparisons import heatmap, ranking
from qbench._report.paper_layout import paper_grids
from qbench._report.summary import Summary, judged_fields
from qbench._tables.spec import RULES, Claim
from tests.helpers.planted_runs import planted


def table_of(metrics, name="gain", n_settings=1):
    """Plant a ranked table in which `large` has twice the errors of `persistence`, and twice its diagnostic."""
    results = planted({"persistence": 1, "large": 2}, n_settings, n_seeds=5)
    table = results.table
    table.ranked, table.versus = True, "persistence"
    table.rows = table.rows[:2]
    table.rows[0].kind, table.rows[1].kind = "naive", "quantum"
    table.set_metrics(metrics)
    for records in results.runs.values():
        for record in records:
            record.values[name] = record.values["rmse"]
            record.result["diagnostics"] = {name: record.values[name]}
    return results


def summary_of(results):
    labels = {row.name: row.name for row in results.table.rows}
    return Summary("", "", "", "paper", "", [], [], labels, True, **judged_fields(results))


def bold_cells(grid):
    return {(grid.cells[place][0].model, grid.cells[place][0].metric) for place in grid.bold}


@pytest.mark.parametrize(("higher", "best", "verdict"), [(True, "large", "better"), (False, "persistence", "worse")])
def test_everything_follows_a_declared_direction(higher, best, verdict):
    results = table_of([{"name": "gain", "higher_is_better": higher}], n_settings=8)
    rules = ("lower_everywhere", "lower_across_settings")
    results.table.claims = [Claim("", "large", ["persistence"], rule, ["gain"]) for rule in rules]
    results.table.published = {"s0": {"large": {"gain": 1.0}}}
    summary = summary_of(results)
    assert summary.cells[0].model == best
    assert [cell.verdict for cell in summary.cells if cell.published] == [verdict]
    assert {claim.verdict for claim in summary.claims} == {"supported" if higher else "not supported"}
    assert summary.headlines[0].startswith(f"s0: {best} did best (gain ")
    assert summary.headlines[0].endswith("The tests between models are of RMSE.")
    assert bold_cells(paper_grids(summary)[0]) == {(best, "gain")}
    results.table.settings = results.table.settings[:1]
    assert ranking(results, "", "gain").axes[0].get_yticklabels()[0].get_text() == best


@pytest.mark.parametrize("name", ["gain", "r2_train", "mae_gain"])
def test_no_direction_is_guessed_from_a_name(name):
    results = table_of([name, "rmse"], name)
    rules = ("lower_everywhere", "lower_across_settings")
    results.table.claims = [Claim("", "large", ["persistence"], rule, [name]) for rule in rules]
    results.table.published = {"s0": {"large": {name: 1.0}}}
    summary = summary_of(results)
    assert [cell.verdict for cell in summary.cells if cell.published] == ["different"]
    assert {claim.verdict for claim in summary.claims} == {"inconclusive"}
    assert "persistence did best (RMSE" in summary.headlines[0]
    assert bold_cells(paper_grids(summary)[0]) == {("persistence", "rmse")}


def test_a_row_without_the_ranking_metric_has_no_rank():
    results = table_of([{"name": "gain", "higher_is_better": True}, "rmse"])
    for record in results.runs["persistence", "s0"]:
        del record.values["gain"]
    (grid,) = paper_grids(summary_of(results))
    assert [row[grid.header.index("Rank")] for row in grid.rows] == ["1", ""]


@pytest.mark.parametrize(
    "other",
    [{"targets": ["log_y"], "targets_checksum": "b"}, {"targets_checksum": "b"}, {"test_checksum": "b"}, {"n_test": 9}],
)
def test_rows_that_score_different_values_are_never_compared(other):
    results = table_of(["rmse"], n_settings=8)
    results.table.claims = [Claim("", "persistence", ["large"], rule) for rule in RULES]
    for (row, _), records in results.runs.items():
        for record in records:
            record.result |= {"targets": ["y"], "targets_checksum": "a", "test_checksum": "a"}
            record.result |= other if row == "large" else {}
    summary = summary_of(results)
    assert {claim.verdict for claim in summary.claims} == {"inconclusive"}
    assert all("large is scored on other" in claim.evidence for claim in summary.claims)
    assert {(row.ratio, row.skill) for row in summary.comparisons if row.model == "large"} == {(None, None)}
    assert not summary.headlines and not analyse_table(results).quantum_vs_classical
    (grid,) = paper_grids(summary)
    assert "Rank" not in grid.header and not grid.bold


def test_a_heat_map_tells_small_errors_apart():
    results = planted({"first": 0.05, "second": 0.054}, n_settings=2, n_seeds=1)
    texts = [text.get_text() for text in heatmap(results, "", "rmse").axes[0].texts]
    expected = [records[0].values["rmse"] for records in results.runs.values()]
    assert len(set(texts)) == 4
    assert list(map(float, texts)) == pytest.approx(expected, rel=0.01)
