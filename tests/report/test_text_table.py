"""Grids of text: cutting, escaping, and their marks in a terminal."""

from dataclasses import replace

from qbench._report import escaping
from qbench._report.paper_layout import paper_grids
from qbench._report.summary import Summary
from qbench._report.terminal import print_grid
from qbench._report.text_table import TextTable
from tests.helpers.folders import RESULTS


def test_a_wide_grid_is_cut_between_columns_and_keeps_its_keys_and_bold_cells():
    grid = TextTable("", ["Model", "a", "b"], [["x", "1" * 9, "2" * 9]], frozenset({(0, 2)}), n_keys=1)
    assert [(part.header, part.bold) for part in grid.parts(25)] == [
        (["Model", "a"], set()),
        (["Model", "b"], {(0, 1)}),
    ]


def test_text_stays_text_in_each_format():
    assert escaping.csv_text(["a", "b"], [["=1+1", -2.0]]) == "a,b\n'=1+1,-2.0\n"
    assert escaping.latex("50% \\input{x} a_b") == r"50\% \textbackslash{}input\{x\} a\_b"
    assert escaping.markdown("<b> | *x* n_test") == r"\<b\> \| \*x\* n_test"


def test_a_cell_is_coloured_for_its_verdict_and_not_for_its_text(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    summary = Summary.load(RESULTS / "lorenz/table.json")
    cell = summary.cells[0]._replace(metric="r2", published=0.5, value=-0.5, verdict="worse")
    (grid,) = paper_grids(replace(summary, cells=[cell], labels={cell.model: "better"}))
    print_grid(grid)
    printed = capsys.readouterr().out
    assert "\x1b[31m-0.5 worse" in printed
    assert "\x1b[36m" not in printed


def test_without_bold_type_the_best_figure_is_starred_and_the_note_says_so(capsys):
    (grid,) = paper_grids(Summary.load(RESULTS / "mackey-glass/table.json"))
    print_grid(grid)
    printed = capsys.readouterr().out
    assert printed.count(" *") == len(grid.bold) > 0
    assert printed.endswith("The best is starred.\n")
    assert grid.note.endswith("The best is in bold.")
