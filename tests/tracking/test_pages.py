"""MLflow's pages in a browser, as `qbench ui` serves them. The tests share one server."""

import os
import re
import shutil
import signal
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest

from qbench._evidence.mlflow_import import import_tables
from qbench._report.table_views import claims_grid, result_grids
from qbench._tracking.store import store_lock
from qbench._tracking.tracker import Tracker
from qbench._tracking.ui_links import link, where_to_look
from qbench.cli import main
from tests.helpers.committed_tables import committed
from tests.helpers.folders import RESULTS
from tests.helpers.processes import free_port, is_listening, start, wait_until

pytestmark = pytest.mark.slow
LINK = re.compile(r"http://127\S+workflowType=machine_learning")


@pytest.fixture(scope="module")
def ui(tmp_path_factory, empty_database):
    """`make ui` on a fresh clone. This process holds the store's lock, so the server's own import gets nowhere."""
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    home, port = tmp_path_factory.mktemp("ui") / "home", free_port()
    home.mkdir()
    shutil.copy(empty_database, home)
    server = start(home, f"ui --port {port} --committed {RESULTS}")
    try:
        wait_until(lambda: LINK.search(home.with_suffix(".log").read_text()) or server.poll() is not None)
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("QBENCH_HOME", str(home))
            patch.delenv("MLFLOW_TRACKING_URI", raising=False)
            with store_lock(), sync_playwright() as playwright:
                tables = import_some_runs()
                wait_until(lambda: is_listening(port))
                page = playwright.chromium.launch(executable_path=chromium).new_page()
                page.set_default_timeout(120_000)
                # MLflow's assistant is not under test, and nothing else is to be reached.
                page.route(
                    re.compile(rf"/mlflow/assistant/|^(?!http://127.0.0.1:{port}/)"), lambda route: route.abort()
                )
                yield SimpleNamespace(home=home, port=port, page=page, tables=tables)
                assert_the_import_ends_with(server)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def import_some_runs():
    def at_one_station(run):
        return run.setting == "station=CAB" and run.config.get("seed", 0) == 0

    tables = {
        "solar": committed("solar", at_one_station),
        "solar-ablations": committed("solar-ablations", at_one_station),
        "weather": committed("weather", lambda run: run.row == "nlinear" and run.config["seed"] < 2),
        "weather-baselines": committed("weather-baselines"),
    }
    import_tables(list(tables.values()), lambda: None)
    return tables


def assert_the_import_ends_with(server):
    (importer,) = [child for child in psutil.Process(server.pid).children() if str(RESULTS) in child.cmdline()]
    server.kill()

    def has_ended():
        with suppress(psutil.NoSuchProcess):
            return importer.status() == psutil.STATUS_ZOMBIE
        return True

    wait_until(has_ended, limit=60)
    assert "once `qbench ui` runs: http://127.0.0.1:5000/" in where_to_look("0")


@pytest.fixture
def page(ui, monkeypatch):
    monkeypatch.setenv("QBENCH_HOME", str(ui.home))
    return ui.page


def open_table(page, name):
    (run,) = Tracker().own_runs(f"tags.`qbench.kind` = 'table' AND tags.`table` = '{name}'")
    page.goto(link(run.info.experiment_id, run.info.run_id))
    page.get_by_role("heading", name=run.info.run_name).wait_for()


def open_its_runs(page, name, count):
    """Follow a table's link, and return the names in the list."""
    open_table(page, name)
    anchor = page.get_by_role("link", name="All its runs")
    anchor.click(trial=True)  # it can be clicked while the description is folded; a real click opens another tab
    page.goto(anchor.evaluate("anchor => anchor.href"))
    page.get_by_text(f"{count} matching runs").wait_for()
    names = page.locator(".ag-row a[href*='/runs/']")
    names.nth(count - 1).wait_for()
    return names


def test_a_fresh_clone_opens_the_readmes_table_which_says_that_it_is_loading(ui, page):
    page.goto(LINK.search(ui.home.with_suffix(".log").read_text())[0])
    page.get_by_role("heading", name="table mackey-glass (committed)").wait_for()
    page.get_by_text("Its runs are still loading").wait_for()
    assert page.get_by_role("cell", name="QNN").count()


def test_all_its_runs_includes_those_that_another_table_imported_first(ui, page):
    own, other = (
        {run.result["key"] for run in ui.tables[name].evidence.records} for name in ("solar-ablations", "solar")
    )
    assert own & other
    assert open_its_runs(page, "solar-ablations", len(own)).count() == len(own)


@pytest.mark.parametrize("name", ["solar", "weather-baselines"])
def test_a_tables_page_has_every_grid_under_its_title_and_every_claim(ui, page, name):
    open_table(page, name)
    page.get_by_text("Show more").click()
    summary = ui.tables[name].summary
    shown = page.locator("body").inner_text()
    pictures = page.locator("img[src*='get-artifact'][src*='.svg']")
    drawn = "".join(page.request.get(image.evaluate("image => image.src")).text() for image in pictures.all())
    assert all(claim.claim in shown for claim in summary.claims)
    for grid in (*result_grids(summary), claims_grid(summary)):
        assert not grid.rows or grid.title in shown
        assert not [text for row in grid.rows for text in row if text not in shown and f">{text}<" not in drawn]
    assert ("<text" in drawn) == (name == "solar")
    assert drawn.count("<image") == len(summary.figures)
    for image in pictures.all():
        assert image.evaluate("image => image.decode().then(() => image.getBoundingClientRect().right <= innerWidth)")


def test_the_visible_part_of_each_name_tells_weathers_runs_apart(ui, page):
    count = len(ui.tables["weather"].evidence.records)
    visible = """name => {
        const text = document.createTreeWalker(name, NodeFilter.SHOW_TEXT).nextNode(), range = document.createRange();
        const edge = name.closest('.ag-cell').getBoundingClientRect().right - 30;
        range.setStart(text, 0);
        let length = text.length;
        do range.setEnd(text, length); while (range.getBoundingClientRect().right > edge && --length);
        return text.data.slice(0, length);
    }"""
    starts = {name.evaluate(visible) for name in open_its_runs(page, "weather", count).all()}
    assert len(starts) == count
    assert all("nlinear" in start and "horizon" not in start for start in starts)


def test_a_command_links_to_its_runs_own_page_on_the_port_in_use(ui, page, capsys, monkeypatch):
    # The command's thread that follows its run would wait for the lock that this thread holds.
    monkeypatch.setattr("qbench._tracking.publisher.Publisher.follow", lambda *_: None)
    assert main(["run", "model=persistence"]) == 0
    printed = "".join(capsys.readouterr())
    assert f"In MLflow: http://127.0.0.1:{ui.port}/" in printed
    page.goto(LINK.search(printed)[0])
    page.get_by_role("heading", name="persistence on mackey_glass").wait_for()
