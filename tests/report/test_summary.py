"""table.json: its data beside its words, and the migration from formats 1 and 2."""

import json
from dataclasses import replace

import pytest

from qbench._judging.caveats import Caveat
from qbench._judging.verdicts import CaveatKind, Outcome, Qualifier
from qbench._report.claims_by_protocol import claim_rows
from qbench._report.markdown_and_latex import latex, markdown
from qbench._report.sentences.caveats_and_notes import caveat_sentence
from qbench._report.sentences.findings import finding_words
from qbench._report.summary import Summary
from qbench._report.summary_migration import read_caveat, read_finding
from qbench.errors import UserError
from tests.helpers.folders import RESULTS, STORED

# What the releases wrote, word for word.
FINDINGS = {
    "lower error": (Outcome.LOWER, Qualifier.NONE),
    "higher error, for these seeds only": (Outcome.HIGHER, Qualifier.THESE_SEEDS),
    "lower error, by its interval alone": (Outcome.LOWER, Qualifier.BY_INTERVAL),
    "no clear difference": (Outcome.NO_DIFFERENCE, Qualifier.NONE),
    "no clear difference (the test and the ratio point opposite ways)": (
        Outcome.NO_DIFFERENCE,
        Qualifier.TEST_AND_RATIO_DISAGREE,
    ),
    "too little data to say": (Outcome.TOO_LITTLE_DATA, Qualifier.NONE),
    "too little data to say (one seed)": (Outcome.TOO_LITTLE_DATA, Qualifier.ONE_SEED),
    "too little data to say (too few test windows)": (Outcome.TOO_LITTLE_DATA, Qualifier.FEW_WINDOWS),
    "too little data to say (too few series)": (Outcome.TOO_LITTLE_DATA, Qualifier.FEW_SERIES),
    "too little data to say (too few settings)": (Outcome.TOO_LITTLE_DATA, Qualifier.FEW_SETTINGS),
    "too little data to say (errors change too slowly)": (Outcome.TOO_LITTLE_DATA, Qualifier.SLOW_ERRORS),
    "scored on other series": (Outcome.NOT_COMPARABLE, Qualifier.OTHER_SERIES),
    "scored on other windows": (Outcome.NOT_COMPARABLE, Qualifier.OTHER_WINDOWS),
}
CAVEATS = {
    "budget=quick: 3 epochs: no more.": Caveat(CaveatKind.BUDGET, "quick", "3 epochs: no more."),
    "protocol=fair: 8 tuning trials for each model with something to tune.": Caveat(
        CaveatKind.PROTOCOL, "fair", "8 tuning trials for each model with something to tune."
    ),
    "protocol.trials=3 dataset.split={test:9}: changed from the table's own set-up.": Caveat(
        CaveatKind.CHANGED_SETUP, "protocol.trials=3 dataset.split={test:9}"
    ),
    "12 run(s) failed and are left out.": Caveat(CaveatKind.FAILED_RUNS, "12"),
    "Rows with other windows or splits leave out other series, so their figures do not compare.": Caveat(
        CaveatKind.OTHER_SERIES
    ),
    "Added by hand.": Caveat(CaveatKind.UNKNOWN, "Added by hand."),
}
OLDER_TABLES = [STORED / "v1/table.json", STORED / "v2/export/sales/table.json", RESULTS / "weather-fair/table.json"]


@pytest.mark.parametrize("words", FINDINGS)
def test_each_finding_of_format_2_is_read_as_the_data_that_gives_its_words(words):
    assert read_finding(words) == FINDINGS[words]
    assert finding_words(*FINDINGS[words]) == words


def test_format_1_has_a_finding_of_its_own_and_other_words_have_no_outcome():
    assert read_finding("too few test windows") == (Outcome.TOO_LITTLE_DATA, Qualifier.FEW_WINDOWS)
    assert read_finding("") == read_finding("much lower error") == (None, Qualifier.NONE)


@pytest.mark.parametrize("sentence", CAVEATS)
def test_each_older_caveat_is_read_as_the_data_that_gives_its_words(sentence):
    assert read_caveat(sentence) == CAVEATS[sentence]
    assert caveat_sentence(CAVEATS[sentence]) == sentence


@pytest.mark.parametrize("file", OLDER_TABLES, ids=["v1", "v2", "weather-fair"])
def test_an_older_table_is_written_as_format_3_and_read_back_the_same(file, tmp_path):
    summary = Summary.load(file)
    (tmp_path / "table.json").write_text(summary.to_json(), encoding="utf-8")
    written = json.loads(summary.to_json())
    assert written["format_version"] == 3
    assert len(written["comparison_outcomes"]) == len(summary.comparisons) > 0
    assert Summary.load(tmp_path / "table.json") == summary


def test_format_3_decides_on_its_data_whatever_its_words_say(tmp_path):
    summary = Summary.load(RESULTS / "weather-fair/table.json")
    (tmp_path / "table.json").write_text(replace(summary, caveats=["Reworded."] * 2).to_json(), encoding="utf-8")
    reworded = Summary.load(tmp_path / "table.json")
    assert [caveat.kind for caveat in reworded.caveat_data] == [CaveatKind.BUDGET, CaveatKind.PROTOCOL]
    assert reworded.budget == "budget=short-96"
    assert claim_rows([reworded])[0].evidence.startswith("Fair protocol [budget=short-96]: ")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4}, "Upgrade qbench"),
        ({"contest_outcomes": []}, "is damaged .it has 1 contests, but 0 contest_outcomes"),
        ({"contest_outcomes": [["best", ""]]}, "is damaged"),
        ({"caveat_data": [["budget"]]}, "is damaged"),
    ],
)
def test_a_damaged_or_later_table_is_refused(tmp_path, change, message):
    written = json.loads(Summary.load(STORED / "v2/export/sales/table.json").to_json())
    (tmp_path / "table.json").write_text(json.dumps(written | change))
    with pytest.raises(UserError, match=message):
        Summary.load(tmp_path / "table.json")


def test_every_committed_table_renders_to_its_committed_text():
    for file in RESULTS.glob("*/table.json"):
        summary = Summary.load(file)
        assert markdown(summary) == file.with_name("table.md").read_text(encoding="utf-8"), file
        assert latex(summary) == file.with_name("table.tex").read_text(encoding="utf-8"), file
