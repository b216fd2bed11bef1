"""The plots of a run, and the figures that show a table's runs."""

import pytest

from qbench._report import sweep_folder
from qbench._report.figures.forecasts_and_losses import forecasts, loss_curves
from qbench._report.figures.run_plots import draw_run
from qbench._runs.folder import Record
from qbench._tables.request import Request
from qbench._tables.results import Results
from qbench._tables.spec import Row, TableSpec
from tests.helpers.own_tables import HERE


@pytest.mark.slow
def test_a_runs_plots_do_not_depend_on_the_run_that_was_drawn_before(cli, home):
    for horizon in (1, 3):
        cli("run", "model=mlp", "trainer.epochs=3", f"dataset.horizon={horizon}", "protocol.validation=0.2")
    one, other = home.glob("runs/*")

    def drawn(folder):
        draw_run(folder)
        return [file.read_bytes() for file in sorted(folder.glob("*.png"))]

    drawn(one)
    first, _, again = map(drawn, (one, other, one))
    assert first == again


@pytest.mark.slow
def test_a_figure_names_the_dataset_whichever_command_trained_its_run(cli, home):
    cli("run", "model=mlp", "dataset=mackey_glass", "trainer.epochs=2")
    (folder,) = home.glob("runs/*")
    results = Results(Request(TableSpec("", [Row("small")]), []), {("small", "lead=1"): [Record(folder)]})
    assert loss_curves(results, "Losses", "lead=1").axes[0].get_title() == "Losses: mackey glass lead=1"
    assert forecasts(results, "Fit", setting="lead=1").get_suptitle().startswith("Fit: mackey glass lead=1, the seed")


@pytest.mark.slow
def test_a_sweeps_figure_has_a_line_for_each_config_with_all_its_seeds(cli, monkeypatch):
    drawn = []
    monkeypatch.setattr(sweep_folder, "save_figure", lambda figure, _: drawn.append(figure))
    cli("run", "-m", "model=mlp", "trainer.epochs=1,2", "seed=0,1", HERE)
    (axes,) = drawn[0].axes
    assert [len(line.get_xdata()) for line in axes.lines] == [2, 2]
    assert sorted(label.get_text()[-16:] for label in axes.get_yticklabels()) == [
        "trainer.epochs=1",
        "trainer.epochs=2",
    ]
