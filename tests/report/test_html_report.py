"""`qbench report`, and its page in a browser."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.helpers.folders import RESULTS
from tests.helpers.own_tables import own_table

AWKWARD = '=1+1 <script>alert("x")</script> $a_b$ | 50% \\input{x} ../y'


@pytest.mark.slow
def test_the_report_takes_the_tables_that_the_store_lacks_from_a_fallback(cli, home):
    cli("report", "--fallback", RESULTS)
    assert (home / "report/claims.csv").read_text() == (RESULTS / "claims.csv").read_text()
    page = (home / "report/report.html").read_text()
    assert re.findall(r'"Paper protocol">.*<small>(.*)</small>', page) == ["budget=short"]
    assert "nope is not a folder" in cli("report", "--fallback", "nope", code=2)


@pytest.mark.slow
def test_the_report_in_a_browser_has_answers_first_shows_awkward_names_as_text_and_fits_a_phone(
    cli, home, tmp_path, mlflow_runs
):
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    pd.DataFrame({AWKWARD: np.sin(np.arange(200) / 3), "b": np.cos(np.arange(200) / 3)}).to_csv(
        tmp_path / "a.csv", index=False
    )
    table = own_table(
        tmp_path / "own",
        title=AWKWARD,
        overrides=["dataset=file", f"dataset.path={tmp_path}/a.csv"],
        rows=[{"name": "least_squares", "label": AWKWARD}, {"name": "persistence"}],
        claims=[{"text": AWKWARD, "model": "least_squares", "against": ["persistence"]}],
        figures={"both": {"draw": "qbench.report.figures.forecasts", "title": AWKWARD}},
    )
    assert "could not be drawn" not in cli("reproduce", *table, f"dataset.target={AWKWARD}")
    cli("report")
    assert (home / "report/claims.csv").read_text().splitlines()[1].startswith("mine,\"'=1+1")
    assert len(mlflow_runs("attributes.run_name = 'report'")) == 1
    with sync_playwright() as playwright:
        page, events = (
            playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 375, "height": 700}),
            [],
        )
        page.on("dialog", events.append)
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or events.append(request))
        page.goto((home / "report/report.html").as_uri())
        assert page.locator("h2").all_inner_texts() == ["Claims", "Tables"]
        assert page.locator("section > details > summary").inner_text() == f"{AWKWARD}, paper protocol"
        assert page.locator(".answers tbody th").all_inner_texts() == ["mine"]
        assert page.locator(".claims .verdict").all_inner_texts() == ["supported", "not run"]
        assert page.evaluate("document.images[0].naturalWidth > 0 && document.documentElement.scrollWidth <= 375")
        assert not events
