"""Recovers the data of table.json's format 3 from the sentences of formats 1 and 2.

Those formats hold caveats and findings only as words. This is the one place that reads qbench's own sentences, and
the patterns below are what the earlier releases wrote, so they do not follow a change of wording.

Format 1 also lacks the fields that have defaults, in `Summary` and in its rows, and needs nothing more.
"""

import re

from qbench._judging.caveats import Caveat
from qbench._judging.verdicts import OTHER_DATA, CaveatKind, Outcome, Qualifier
from qbench._report.sentences.findings import BUT_UNTUNED

_CAVEATS = {
    CaveatKind.BUDGET: r"budget=(?P<subject>[^:]*)(?:: (?P<note>.*))?",
    CaveatKind.PROTOCOL: r"protocol=(?P<subject>[^:]*)(?:: (?P<note>.*))?",
    CaveatKind.CHANGED_SETUP: r"(?P<subject>.*): changed from the table's own set-up\.",
    CaveatKind.FAILED_RUNS: r"(?P<subject>\d+) run\(s\) failed and are left out\.",
    CaveatKind.OTHER_SERIES: r"Rows with other windows or splits leave out other series, so their figures do not .*",
}


def read_caveat(sentence: str) -> Caveat:
    """Return the caveat that a sentence states. One that no release wrote is kept whole, as `UNKNOWN`."""
    for kind, pattern in _CAVEATS.items():
        if match := re.fullmatch(pattern, sentence, re.DOTALL):
            return Caveat(kind, **match.groupdict(default=""))
    return Caveat(CaveatKind.UNKNOWN, sentence)


def read_finding(words: str) -> tuple[Outcome | None, Qualifier]:
    """Return the outcome and the qualifier that a finding states. Empty or unknown words have no outcome."""
    words = words.removesuffix(BUT_UNTUNED)
    if words in OTHER_DATA:
        return Outcome.NOT_COMPARABLE, Qualifier(words)
    if words == "too few test windows":  # format 1
        return Outcome.TOO_LITTLE_DATA, Qualifier.FEW_WINDOWS
    outcome = without_qualifier(words)
    qualifier = words.removeprefix(outcome).strip(", ()")
    try:
        return Outcome(outcome), Qualifier(qualifier)
    except ValueError:
        return None, Qualifier.NONE


def without_qualifier(finding: str) -> str:
    """Return a finding's words up to the comma or the bracket that starts its qualifier."""
    return finding.partition(",")[0].partition(" (")[0]
