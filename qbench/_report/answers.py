"""The report's first screen: for each paper, whether it repeats and whether the quantum part helped."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.claims import SUPPORTED
from qbench._judging.pairwise import HIGHER, LOWER
from qbench._judging.quantum_vs_classical import Contest
from qbench._report.claims import ClaimRow
from qbench._report.summary import Summary
from qbench.scoring.verdicts import NOT_COMPARABLE, NOT_RUN, REPRODUCED, SEED_RANGE

MOST_LINES = 20
OLDER = " That is by earlier rules, which let one seed decide."


class Shown(NamedTuple):
    """A line of the picture of error ratios."""

    paper: str
    label: str
    contest: Contest
    rival: str


class Answers(NamedTuple):
    paper: str
    repeats: str
    helped: str


def best_contests(summaries: Sequence[Summary]) -> list[Shown]:
    """In each setting, the best quantum model's: from a fair table if there is one.

    A cap may starve either model, so a capped table counts only if its paper has no other.
    """
    uncapped = {one.paper or one.name for one in summaries if one.contests and not one.budget}
    counted = [one for one in summaries if not one.budget or (one.paper or one.name) not in uncapped]
    shown: dict[tuple[str, str], Shown] = {}
    for summary in sorted(counted, key=lambda one: one.protocol == "fair"):
        settings = dict.fromkeys(contest.setting for contest in summary.contests)
        for setting in settings:
            best = min(
                (one for one in summary.contests if one.setting == setting), key=lambda one: one.ratio or math.inf
            )
            place = [summary.name, summary.setting_label(setting) * (len(settings) > 1)]
            marks = ", ".join(filter(None, ["fair" * (summary.protocol == "fair"), summary.budget]))
            quantum, rival = summary.labels[best.quantum], summary.labels[best.classical]
            label = " ".join(filter(None, [*place, marks and f"({marks})"])) + f": {quantum} / {rival}"
            shown[summary.name, setting] = Shown(summary.paper or summary.name, label, best, rival)
    return sorted(shown.values(), key=lambda line: line.paper)


def pictured(summaries: Sequence[Summary]) -> list[Shown]:
    """If they would not fit on a screen, without the ratios that have no interval."""
    lines = [line for line in best_contests(summaries) if line.contest.ratio]
    return lines if len(lines) <= MOST_LINES else [line for line in lines if line.contest.ratio_low]


def answers(summaries: Sequence[Summary], claims: Sequence[ClaimRow]) -> list[Answers]:
    shown, found = best_contests(summaries), []
    for paper in dict.fromkeys(summary.paper or summary.name for summary in summaries):
        own = [one for one in summaries if (one.paper or one.name) == paper and not one.readings]
        if lines := [line for line in shown if line.paper == paper]:
            helped = _against_classical(lines)
        else:
            helped = "Not tested against the best classical model." + _claims([c for c in claims if c.paper == paper])
            helped += OLDER * any(one.claims and not one.evidence for one in own)
        found.append(Answers(paper, _repeats(own), helped))
    return found


def _repeats(summaries: Sequence[Summary]) -> str:
    cells = [cell for summary in summaries if summary.protocol == "paper" for cell in summary.cells]
    if not cells:
        return "Its own tables were not run under its protocol."
    compared = [c for c in cells if None not in (c.published, c.value) and c.verdict and c.metric != "n_parameters"]
    judged = [cell for cell in compared if cell.verdict != NOT_COMPARABLE]
    if not judged:
        return "Cannot be told: our data or set-up differs." if compared else "Nothing published to repeat."
    repeated = [cell for cell in judged if cell.verdict == REPRODUCED]
    share, by_range = len(repeated) / len(judged), sum(cell.basis == SEED_RANGE for cell in repeated)
    word = "Yes" if share == 1 else "Mostly" if share >= 0.75 else "In part" if repeated else "No"
    text = f"{word}: {len(repeated)} of {len(judged)} published results"
    text += f", {by_range} only by the range over seeds" * bool(by_range)
    return f"{text}." + " Some settings were inferred from them." * any(one.inferred for one in summaries)


def _against_classical(lines: Sequence[Shown]) -> str:
    """Names the models that were beaten, because a table's best classical row may be a weak one."""
    beaten = [line.rival for line in lines if line.contest.plain_finding == LOWER]
    won, lost = len(beaten), sum(line.contest.plain_finding == HIGHER for line in lines)
    word = "Yes" if won == len(lines) else "Sometimes" if won else "No" if lost == len(lines) else "No sign of it"
    if len(lines) == 1:
        verb = "clearly beats" if won else "clearly loses to" if lost else "does not clearly beat"
        return f"{word}. In the one setting tested, it {verb} the best classical model ({lines[0].rival})."
    wins = f"{won} ({'; '.join(dict.fromkeys(beaten))})" if won else "none"
    record = f"clearly beats the best classical model in {wins}, and loses in {lost or 'none'}"
    return f"{word}. Of {len(lines)} settings, it {record}."


def _claims(claims: Sequence[ClaimRow]) -> str:
    judged = [claim.paper_protocol for claim in claims if claim.paper_protocol != NOT_RUN]
    return f" {judged.count(SUPPORTED)} of its {len(judged)} claims hold under its own protocol." * bool(judged)
