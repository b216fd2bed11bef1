"""A trial of a table never takes the place of the full one in the report's answers or claims."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from qbench._judging.caveats import Caveat
from qbench._judging.verdicts import CaveatKind
from qbench._report.claims_by_protocol import claim_rows
from qbench._report.report_sections import report_sections, tables_behind_claims
from qbench._report.stored_tables import StoredTable, every_stored_table
from qbench._report.summary import Summary
from qbench._report.trials import split_off_trials
from tests.helpers.folders import RESULTS
from tests.helpers.own_tables import own_table


def committed(name):
    return StoredTable(Summary.load(RESULTS / name / "table.json"), RESULTS / name, is_fallback=True)


def rerun(table, arguments="", caveat=None, **fields):
    """The user's own copy of a table, with some changes."""
    summary = replace(table.summary, command=f"{table.summary.command} {arguments}", **fields)
    summary.caveat_data = [caveat] if caveat else summary.caveat_data
    return StoredTable(
        summary, table.folder.with_name(table.folder.name.replace(table.summary.name, summary.name)), False
    )


def conclusions(tables):
    sections = report_sections(tables)
    return [(section.repeats, section.helped) for section in sections], claim_rows(tables_behind_claims(sections))


def keep(table, is_kept):
    return [cell for cell in table.summary.cells if is_kept(cell)]


TRIALS = {
    "narrowed": ("weather", lambda t: rerun(t, caveat=Caveat(CaveatKind.CHANGED_SETUP, "seeds=1")), "with seeds=1"),
    "quick": ("lorenz-fair", lambda t: rerun(t, "budget=quick", Caveat(CaveatKind.BUDGET, "quick")), "budget=quick"),
    "capped in its file": ("lorenz", lambda t: rerun(t, "", Caveat(CaveatKind.BUDGET, "short")), "budget=short"),
    "no library": ("lorenz", lambda t: rerun(t, "", Caveat(CaveatKind.MISSING_LIBRARY, "ETS")), "library"),
    "own protocol": ("lorenz", lambda t: rerun(t, protocol="mine"), "protocol=mine"),
    "fewer stations": ("solar", lambda t: rerun(t, cells=keep(t, lambda cell: "GOB" not in cell.setting)), "GOB"),
    "a row left out": ("lorenz-fair", lambda t: rerun(t, cells=keep(t, lambda c: c.model != "boosting")), "Boosted"),
    "failed seeds": ("lorenz", lambda t: rerun(t, cells=[c._replace(n_seeds=1) for c in t.summary.cells]), "lacks"),
    "first release": ("lorenz", lambda t: rerun(t, evidence=""), "earlier release"),
    "earlier rules": ("lorenz", lambda t: rerun(t, rules_version=t.summary.rules_version - 1), "earlier release"),
    "lost evidence": ("lorenz", lambda t: rerun(t, evidence="x")._replace(folder=t.folder / "lorenz"), "be compared"),
    "other claims": ("lorenz", lambda t: rerun(t, claims=t.summary.claims[:1]), "claims"),
    "built on the paper's config": ("lorenz", lambda t: rerun(t, name="mine"), "not one of this paper's"),
}


@pytest.mark.parametrize("case", TRIALS)
def test_a_trial_is_kept_apart_with_its_reason_and_changes_no_answer_or_claim(case):
    name, change, reason = TRIALS[case]
    full = committed(name)
    own = change(full)
    own.summary.claims = [claim._replace(verdict="supported") for claim in own.summary.claims]
    kept, (trial,) = split_off_trials([full, own])
    assert kept == [full]
    assert reason in trial.reason
    assert conclusions([full, own]) == conclusions([full])


def test_a_full_table_replaces_the_fallbacks_also_under_its_default_cap_or_with_that_lifted():
    full = committed("weather-lookback")
    uncapped = rerun(full, "budget=full")
    uncapped.summary.caveat_data = []
    for own in (rerun(full), uncapped):
        assert split_off_trials([full, own]) == ([own], [])


def test_trials_alone_give_no_answers_but_their_claims_are_listed():
    trial = rerun(committed("lorenz"), caveat=Caveat(CaveatKind.CHANGED_SETUP, "seeds=1"))
    ((repeats, helped),), claims = conclusions([trial])
    assert repeats.verdict == helped.verdict == "Not answered"
    assert conclusions([trial, committed("lorenz-readings")])[0] == [(repeats, helped)]
    assert len(claims) == len(trial.summary.claims)
    assert all("[seeds=1]" in claim.evidence for claim in claims)


@pytest.mark.slow
def test_the_runs_tell_other_data_and_an_edited_config_from_a_rerun(cli, home, tmp_path):
    def reasons(folder, period=3, overrides=()):
        pd.DataFrame({"y": np.sin(np.arange(80) / period)}).to_csv(tmp_path / "a.csv", index=False)
        overrides = ["dataset=file", f"dataset.path={tmp_path}/a.csv", *overrides]
        cli(
            "reproduce",
            *own_table(tmp_path / folder, title=folder, overrides=overrides, rows=[{"name": "persistence"}]),
        )
        if not (tmp_path / "full").exists():
            shutil.copytree(home / "tables", tmp_path / "full")
        return [trial.reason for trial in split_off_trials(every_stored_table(home / "tables", [tmp_path / "full"]))[1]]

    assert reasons("first") == reasons("again", overrides=["evaluation.batch_size=4"]) == []
    assert reasons("data", period=4) == ["It was run on other data than the full table."]
    assert reasons("config", overrides=["dataset.lookback=2"]) == ["Its config of persistence is not the full table's."]
