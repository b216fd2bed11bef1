"""The report's first screen: for each paper, whether it repeats and whether the quantum part helped."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qbench.report.claim_rows import ClaimRow
from qbench.scoring.verdicts import NOT_COMPARABLE, NOT_RUN, REPRODUCED, SEED_RANGE
from qbench.tables.claims import SUPPORTED
from qbench.tables.contests import Contest
from qbench.tables.findings import HIGHER, LOWER
from qbench.tables.summary import Summary

OLDER = " These verdicts are by earlier rules, which let one seed decide."


class Shown(NamedTuple):
    """A line of the picture of error ratios."""

    paper: str
    label: str
    contest: Contest


class Answers(NamedTuple):
    paper: str
    repeats: str
    helped: str


def best_contests(summaries: Sequence[Summary]) -> list[Shown]:
    """In each setting, the best quantum model's: from a table with no budget if there is one, and then a fair one."""
    shown: dict[tuple[str, str], Shown] = {}
    for summary in sorted(summaries, key=lambda one: (not _budget(one), one.protocol == "fair")):
        settings = dict.fromkeys(contest.setting for contest in summary.contests)
        for setting in settings:
            best = min(
                (one for one in summary.contests if one.setting == setting), key=lambda one: one.ratio or math.inf
            )
            place = [summary.name, summary.setting_label(setting) * (len(settings) > 1)]
            marks = ", ".join(filter(None, ["fair" * (summary.protocol == "fair"), _budget(summary)]))
            pair = f"{summary.labels[best.quantum]} / {summary.labels[best.classical]}"
            label = " ".join(filter(None, [*place, marks and f"({marks})"])) + f": {pair}"
            shown[summary.name, setting] = Shown(summary.paper or summary.name, label, best)
    return sorted(shown.values(), key=lambda line: line.paper)


def _budget(summary: Summary) -> str:
    return next((caveat.partition(":")[0] for caveat in summary.caveats if caveat.startswith("budget=")), "")


def answers(summaries: Sequence[Summary], claims: Sequence[ClaimRow]) -> list[Answers]:
    shown, found = best_contests(summaries), []
    for paper in dict.fromkeys(summary.paper or summary.name for summary in summaries):
        own = [one for one in summaries if (one.paper or one.name) == paper and not one.readings]
        helped = _against_classical([line.contest for line in shown if line.paper == paper])
        helped += f" {_claims([claim for claim in claims if claim.paper == paper])}"
        found.append(
            Answers(paper, _repeats(own), helped + OLDER * any(one.claims and not one.evidence for one in own))
        )
    return found


def _repeats(summaries: Sequence[Summary]) -> str:
    cells = [cell for summary in summaries if summary.protocol == "paper" for cell in summary.cells]
    if not cells:
        return "Its own tables were not run under its protocol."
    compared = [c for c in cells if None not in (c.published, c.value) and c.verdict and c.metric != "n_parameters"]
    judged = [cell for cell in compared if cell.verdict != NOT_COMPARABLE]
    if not judged:
        return (
            "Cannot be told: our data or set-up differs from the paper's."
            if compared
            else "Nothing published to repeat."
        )
    repeated = [cell for cell in judged if cell.verdict == REPRODUCED]
    share, by_range = len(repeated) / len(judged), sum(cell.basis == SEED_RANGE for cell in repeated)
    word = "Yes" if share == 1 else "Mostly" if share >= 0.75 else "In part" if repeated else "No"
    text = f"{word}: {len(repeated)} of {len(judged)} published results"
    text += f", {by_range} of them only by the range over seeds" * bool(by_range)
    return f"{text}." + " Some settings were inferred from those results." * any(one.inferred for one in summaries)


def _against_classical(contests: Sequence[Contest]) -> str:
    if not contests:
        return "These tables set no quantum model against the best classical one."
    counts = Counter(contest.plain_finding for contest in contests)
    won, lost = counts[LOWER], counts[HIGHER]
    word = "Yes" if won == len(contests) else "Sometimes" if won else "No" if lost == len(contests) else "No sign of it"
    rest = len(contests) - won - lost
    return (
        f"{word}: against the best classical model it clearly wins {won}, clearly loses {lost}, and {rest} undecided."
    )


def _claims(claims: Sequence[ClaimRow]) -> str:
    parts = []
    for name, found in (("own", [c.paper_protocol for c in claims]), ("fair", [c.fair_protocol for c in claims])):
        if judged := [verdict for verdict in found if verdict != NOT_RUN]:
            protocol = "the paper's protocol" if name == "own" else "the fair one"
            parts.append(f"{judged.count(SUPPORTED)} of {len(judged)} under {protocol}")
    return f"Claims supported: {', '.join(parts)}." * bool(parts)
