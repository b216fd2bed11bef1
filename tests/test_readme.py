"""The README agrees with the committed results, its examples run, and the links in every page lead somewhere."""

import re
import sys
import types

import pytest

from qbench._judging.verdicts import Outcome
from qbench._report.report_sections import report_sections
from qbench._report.stored_tables import every_stored_table
from qbench._report.summary import Summary
from qbench._report.terminal import table_text
from tests.helpers.folders import RESULTS, ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/**/*.md")])
CODE_BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```")


def blocks(language):
    return [code for found, code in CODE_BLOCK.findall(README) if found == language]


def prose(page):
    return CODE_BLOCK.sub("", page.read_text(encoding="utf-8"))


def test_the_table_is_the_one_that_is_printed():
    printed = table_text(Summary.load(RESULTS / "mackey-glass/table.json"))
    (shown,) = blocks("text")
    assert set(shown.splitlines()) <= {line.rstrip() for line in printed.splitlines()}


def test_the_findings_open_with_the_reports_verdicts_and_keep_the_qualifiers_of_a_win(home):
    table = re.search(r"(?m)^\|.*Does it repeat\?.*\n.*\n((?:\|.*\n)+)", README)
    rows = [[cell.strip() for cell in line.replace("*", "").split("|")[1:-1]] for line in table[1].splitlines()]
    papers = [section for section in report_sections(every_stored_table(home, [RESULTS])) if section.is_quantum_paper]
    assert len(rows) == len(papers)
    for paper in papers:
        # A row's link is any part of the paper's name in the report.
        (row,) = (row for row in rows if re.search(r"\[(.+?)\]", row[0])[1] in paper.paper)
        for cell, answer in zip(row[-2:], (paper.repeats, paper.helped), strict=True):
            assert re.match(rf"{answer.verdict}[.:,]", cell), f"The report says of {paper.name}: {answer.text}"
        assert set(re.findall(r"\d+", paper.repeats.tally)) <= set(re.findall(r"\d+", row[-2])), paper.repeats.text
        for task in paper.tasks:
            if task.outcome == Outcome.LOWER:
                assert [words for words in task.qualifiers if words.removeprefix("its ") not in row[-1].lower()] == []


@pytest.mark.slow
def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    for example in blocks("python"):
        exec(compile(example, "README.md", "exec"), vars(script))
    assert script.table.failures == {}
    assert "Counted as quantum: mine." in capsys.readouterr().out
    assert script.model.layer.weights.grad.abs().sum() > 0


def test_every_link_between_pages_has_its_file_and_its_heading():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def anchors(page):
    """Return the anchors that GitHub gives a page's headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
