"""What goes into a manuscript: its LaTeX, maths in labels, vector figures and heat maps."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from qbench._report.figures.heat_maps import cell_texts
from qbench._report.manuscript_latex import PAGE_LINES, manuscript_latex
from qbench._report.manuscript_text import latex_text
from qbench._report.summary import Summary
from qbench._tables.label_maths import plain_label
from qbench._tables.request import Request
from qbench._tables.spec import load_table
from qbench.errors import UserError
from tests.helpers.folders import RESULTS

BASIC = "hydra/launcher=basic"
LABELS = [
    (r"QNN, \(\gamma=10^{-2}\)", "QNN, \N{GREEK SMALL LETTER GAMMA}=10⁻²", r"QNN, $\gamma=10^{-2}$"),
    (r"\(\frac{\pi}{2}\) \(\hat y_{t+1}\)", "π/2 ŷ_(t+1)", r"$\frac{\pi}{2}$ $\hat y_{t+1}$"),
    ("$a_b$ & 5%", "$a_b$ & 5%", r"\$a\_b\$ \& 5\%"),
    ("*χ² --x", "*χ² --x", r"{*}$\chi${}$^{2}$ -{}-x"),
    (r"\(a{\)", r"\(a{\)", r"\textbackslash{}(a\{\textbackslash{})"),
]
TABLE = r"""
title: 'Ridge at \(\lambda\)'
overrides: [dataset=mackey_glass]
metrics: [rmse]
decimals: {rmse: 3}
settings: [{name: one, label: '\(h_1\)'}]
rows: [{name: least_squares, label: 'Fit, \(\beta^2\)'}, {name: persistence, label: $ price}]
published: {one: {least_squares: {rmse: 0.1}}}
figures: {errors: {draw: qbench.report.comparison_figures.heatmap, title: Errors, metric: rmse}}
"""


def committed(name):
    return Summary.load(RESULTS / name / "table.json")


@pytest.mark.parametrize(("label", "plain", "latex"), LABELS)
def test_only_marked_maths_is_maths(label, plain, latex):
    assert plain_label(label) == plain
    assert latex_text(label) == latex


def test_numbers_are_padded_to_their_point_and_each_mark_is_explained():
    latex = manuscript_latex(committed("mackey-glass"))
    assert r"QNN & published & 60 & \best{0.0136}\0 & \best{0.0114}\0 & \best{0.01319} \\" in latex
    assert r" & ours & 60 & \best{0.01440} &" in latex
    assert r"0.01449\rlap{$^{+}$}" in latex
    for words in (r"\label{tab:mackey-glass}", "Bold marks", "$+$ means better", "$-$ means worse", "10 seeds"):
        assert words in latex
    assert "dagger" not in latex
    assert "10th and 90th percentiles" in manuscript_latex(committed("vqls-datasets"))
    assert "protocol=fair" in manuscript_latex(committed("mackey-glass-fair"))


def test_stated_decimals_are_printed_and_decide_what_is_a_tie():
    latex = manuscript_latex(replace(committed("mackey-glass"), decimals={"rmse": 1, "mae": 6}))
    assert r"QNN & published & 60 & \best{0.0} & \best{0.011400}" in latex
    assert r"HQNN & published & 68 & \best{0.0} & 0.017260" in latex


def test_a_long_table_is_cut_into_floats_that_keep_their_names_and_lose_no_figure():
    summary = committed("fellner")
    latex = manuscript_latex(summary)
    labels = re.findall(r"\\label\{(.*)\}", latex)
    assert len(set(labels)) == len(labels) > 2
    for body in re.findall(r"\\midrule\n(.*?)\\bottomrule", latex, re.DOTALL):
        assert not body.startswith(" &")
        assert body.count("\\\\\n") <= PAGE_LINES + 1
    medians = [cell.value for cell in summary.cells if cell.value and not cell.is_context and 1e-4 < cell.value < 1]
    assert all(f"{median:#.4g}" in latex for median in medians)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_it_compiles_and_fits_the_page(tmp_path):
    awkward = committed("box-jenkins")
    for row, (label, plain, _) in zip(awkward.labels, LABELS, strict=False):
        awkward.labels[row] = plain
        awkward.maths[plain] = label
    tables = [awkward, *map(committed, ("weather", "lorenz-fair", "lorenz-readings", "vqls-datasets"))]
    body = "\\clearpage\n".join(map(manuscript_latex, tables))
    opening = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{opening}\n{body}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert not re.search(b"Overfull|too large|multiply", printed)


def test_a_heat_map_prints_the_digits_that_tell_its_cells_apart():
    assert cell_texts(np.array([[0.0512, 0.0498], [1234.6, np.nan]])).tolist() == [["0.0512", "0.0498"], ["1235", ""]]
    assert cell_texts(np.array([[0.050012, 0.050018, 0.050018]])).tolist() == [["0.05001", "0.05002", "0.05002"]]


def test_a_figure_format_is_no_change_to_the_experiment():
    table = load_table("mackey-glass")
    assert Request.parse(table, ["figure_format=svg"]).figure_format == "svg"
    assert Request.create(table, figure_format="svg").is_comparable
    with pytest.raises(UserError, match="pdf"):
        Request.create(table, figure_format="eps")


@pytest.mark.slow
def test_a_table_is_written_exported_and_reused_with_maths_and_vector_figures(cli, home, tmp_path):
    (tmp_path / "own/table").mkdir(parents=True)
    (tmp_path / "own/table/mine.yaml").write_text(TABLE)
    command = ["reproduce", "mine", "-cd", tmp_path / "own", BASIC]
    folder = home / "tables/mine"
    printed = cli(*command, "figure_format=pdf")
    assert "Fit, β²" in printed
    assert "1 reproduced" in printed
    assert (folder / "errors.pdf").read_bytes().startswith(b"%PDF")
    assert "](errors.png)" in (folder / "table.md").read_text(encoding="utf-8")
    latex = (folder / "table-manuscript.tex").read_text(encoding="utf-8")
    for words in (r"Ridge at $\lambda$", r"$h_1$ & Fit, $\beta^2$ & published & 0.100 ", r"\$ price"):
        assert words in latex
    cli("export", tmp_path / "shipped")
    assert {"errors.pdf", "table-manuscript.tex"} <= {file.name for file in (tmp_path / "shipped/mine").iterdir()}
    cli("verify", tmp_path / "shipped")
    cli(*command, "figure_format=svg", "--from", tmp_path / "shipped")
    assert {file.name for file in folder.glob("errors.*")} == {"errors.png", "errors.svg"}
    assert len(list(home.glob("runs/*"))) == 2


@pytest.mark.slow
def test_a_sweep_over_two_keys_says_where_its_heat_map_is(cli, home):
    printed = cli("run", "-m", "model=least_squares", "dataset.lookback=2,3", "dataset.horizon=1,2", "seed=0,1", BASIC)
    (folder,) = (home / "heat-maps").iterdir()
    assert f"heat map of rmse by dataset.lookback and dataset.horizon is in {folder / 'heat-map.png'}" in printed
    cells = pd.read_csv(folder / "heat-map.csv").set_index(["dataset.lookback", "dataset.horizon"])["rmse"]
    (line,) = [line for line in printed.splitlines() if "lookback=3 dataset.horizon=1" in line and "0." in line][-1:]
    assert f"{cells[3, 1]:.4g}" in line
