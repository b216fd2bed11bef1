"""The tables that ship with qbench, and their committed results."""

import csv
import re

import pytest

from qbench._report.claims_by_protocol import claim_rows
from qbench._report.stored_tables import stored_tables
from qbench._report.summary import Summary
from qbench._tables.request import Request
from qbench._tables.spec import load_table
from qbench.config import compose, option_files
from qbench.system.console import duration
from qbench.system.lookup import locate
from tests.helpers.folders import EXAMPLES, RESULTS


@pytest.mark.slow
@pytest.mark.parametrize("name", option_files("table"))
def test_every_row_of_every_table_composes(request, name):
    if name.startswith("solar"):
        request.getfixturevalue("mirror")
    table = load_table(name)
    assert all(callable(locate(figure["draw"])) for figure in table.figures.values())
    for place, row in enumerate(table.rows):
        asked = Request.parse(table, [f"protocol={row.only_protocol or ('paper', 'fair')[place % 2]}"])
        own = [
            line
            for line in asked.run_overrides(row, asked.table.settings[-1], asked.chosen_readings[-1])
            if not line.startswith("model.") or line in row.overrides
        ]
        assert compose(own)["model"]["name"] == (row.model or row.name)


@pytest.mark.slow
def test_the_committed_claims_are_those_of_the_committed_tables_and_their_configs():
    with (RESULTS / "claims.csv").open() as stream:
        header, *rows = csv.reader(stream)
    summaries = [table.summary for table in stored_tables(RESULTS)]
    assert ",".join(header) == "paper,claim,paper_protocol,fair_protocol,evidence,across_readings"
    assert rows == [list(row) for row in claim_rows(summaries)]
    for summary in (summary for summary in summaries if summary.evidence and not summary.name.startswith("solar")):
        table = load_table(summary.name, [EXAMPLES / "volatility"])
        assert [claim.claim for claim in summary.claims] == [claim.text for claim in table.claims]


def test_the_list_gives_the_time_of_a_tables_committed_runs(cli):
    summary = Summary.load(RESULTS / "mackey-glass/table.json")
    assert re.search(rf"mackey-glass +{duration(round(summary.fit_seconds))}", cli("list"))
