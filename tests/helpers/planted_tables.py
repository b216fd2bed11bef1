"""A rendered table's summary whose verdicts are planted."""

from qbench._judging.verdicts import Qualifier
from qbench._report.csv_rows import QuantumVsClassicalRow
from qbench._report.sentences.caveats_and_notes import caveat_sentence
from qbench._report.summary import Summary
from qbench._tables.results import FIRST_RULES


def with_tasks(outcomes, qualifiers=None, caveats=(), **fields):
    """QNN against Ridge in a setting for each of `outcomes`, with a list of `qualifiers` for each."""
    row = QuantumVsClassicalRow("", "q", "c", 0.5, 0.4, 0.6, "words that decide nothing", 1, 1, 1, 1)
    planted = {
        "name": "planted",
        "title": "Planted",
        "paper": "Planted (Nobody et al.)",
        "protocol": "paper",
        "command": "qbench reproduce planted",
        "caveats": [caveat_sentence(caveat) for caveat in caveats],
        "caveat_data": list(caveats),
        "notes": [],
        "labels": {"q": "QNN", "c": "Ridge"},
        "ranked": False,
        "cells": [],
        "comparisons": [],
        "claims": [],
        "contests": [row._replace(setting=f"lead={number}") for number in range(len(outcomes))],
        "contest_outcomes": [(outcome, Qualifier.NONE) for outcome in outcomes],
        "rules_version": FIRST_RULES + 1,
        "contest_qualifiers": qualifiers or [[] for _ in outcomes],
    }
    return Summary(**planted | fields)
