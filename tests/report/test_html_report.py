"""`qbench report`, and its page in a browser."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from qbench._judging.verdicts import Outcome, Qualifier
from qbench._report.figures.error_ratios import FONT_SIZE, WIDTH
from qbench._report.html_report import write_report
from qbench._report.summary import Summary
from tests.helpers.folders import RESULTS
from tests.helpers.own_tables import HERE, own_table
from tests.helpers.planted_tables import with_tasks

pytestmark = pytest.mark.slow

PHONE, LAPTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 800}
AWKWARD = '=1+1 <script>alert("x")</script> $a_b$ | 50% \\input{x} ../y'


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The folder of the report on the committed results."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QBENCH_HOME", str(tmp_path_factory.mktemp("report")))
        return write_report([RESULTS])


@pytest.fixture
def show(browser):
    """Opens a report's page on a screen, at the target of a link if one is given."""
    page = browser.new_page()

    def open_page(folder, screen=LAPTOP, target=""):
        page.set_viewport_size(screen)
        page.goto((folder / "report.html").as_uri() + target)
        return page

    yield open_page
    page.close()


def is_on_screen(locator):
    return locator.evaluate(
        "e => e.checkVisibility() && e.getBoundingClientRect().top >= -1 && e.getBoundingClientRect().top < innerHeight"
    )


def test_the_report_takes_the_tables_that_the_store_lacks_from_a_fallback(cli, report):
    assert (report / "claims.csv").read_text() == (RESULTS / "claims.csv").read_text()
    assert "nope is not a folder" in cli("report", "--fallback", "nope", code=2)


def test_trials_are_shown_as_the_users_and_change_neither_the_answers_nor_the_claims(cli, home, report, show):
    cli("reproduce", "mackey-glass", "models=[persistence]", HERE)
    cli("reproduce", "lorenz", "protocol=fair", "budget=quick", "models=[persistence]", HERE)
    cli("report", "--fallback", RESULTS)
    for name in ("claims.csv", "ratios.png"):
        assert (home / "report" / name).read_bytes() == (report / name).read_bytes()
    answers = show(report).locator(".answers td").all_inner_texts()
    page = show(home / "report")
    assert page.locator(".answers td").all_inner_texts() == answers
    page.get_by_role("link", name="lorenz-fair", exact=True).click()
    assert page.locator("#trial-lorenz-fair > summary").inner_text().startswith("Your trial: Lorenz")
    assert is_on_screen(page.locator("#trial-lorenz-fair").get_by_text("This trial counts in no answer."))
    assert page.locator("#table-lorenz-fair").count() == 1


@pytest.mark.parametrize("screen", [PHONE, LAPTOP], ids=["phone", "laptop"])
def test_the_answers_fit_the_first_screen_and_the_picture_can_be_read(report, show, screen):
    page = show(report, screen)
    answers = page.locator("header .answers")
    box = answers.bounding_box()
    assert box["y"] + box["height"] <= screen["height"]
    assert answers.evaluate("e => parseFloat(getComputedStyle(e).fontSize)") >= 13
    for row in answers.locator("tbody tr").all():
        assert all("protocol" in text for text in row.locator("td").all_inner_texts())
    assert "fev" not in answers.inner_text()
    pixels_in_a_point = page.locator(".beside img").bounding_box()["width"] / WIDTH / 72
    assert FONT_SIZE * pixels_in_a_point >= 12
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]


@pytest.mark.parametrize("screen", [PHONE, LAPTOP], ids=["phone", "laptop"])
def test_a_quantum_win_shows_its_qualifiers(home, show, screen):
    table = with_tasks([Outcome.LOWER], [[Qualifier.THESE_SEEDS, Qualifier.NO_NETWORK]], about="It forecasts rain.")
    (home / "tables/planted").mkdir(parents=True)
    (home / "tables/planted/table.json").write_text(table.to_json(), encoding="utf-8")
    page = show(write_report(), screen)
    answer = page.locator("header .answers td").last.inner_text()
    assert answer.startswith("Yes.")
    assert answer.endswith("Paper protocol. The win holds for these seeds only. No classical network ran there.")
    assert "It forecasts rain." in page.locator("#paper-planted").inner_text()


def test_no_column_of_a_result_is_hidden_on_a_laptop(report, show):
    page = show(report, target="#table-weather")
    winner = page.locator("#table-weather th", has_text="Least squares for each channel").first
    assert is_on_screen(winner)
    assert winner.bounding_box()["x"] + winner.bounding_box()["width"] <= LAPTOP["width"]
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    hiding = "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.closest('.table').id)"
    assert page.locator(".scroll").evaluate_all(hiding) == []


def test_every_link_has_one_target_and_every_claim_and_its_tables_link_to_each_other(report, show):
    page = show(report)
    ids = page.locator("[id]").evaluate_all("all => all.map(e => e.id)")
    assert len(set(ids)) == len(ids)
    assert set(page.locator("a").evaluate_all("all => all.map(a => a.hash.slice(1))")) <= set(ids)
    pairs = "(all, owner) => all.map(a => [a.closest(owner).id, a.hash.slice(1)])"
    forward = {(claim, table) for claim, table in page.locator(".claims a").evaluate_all(pairs, "tr")}
    back = {(claim, table) for table, claim in page.locator(".claim a").evaluate_all(pairs, ".table")}
    assert forward == back
    assert len({claim for claim, _ in forward}) == len(pd.read_csv(RESULTS / "claims.csv"))
    papers = page.locator("section[id^=paper]").evaluate_all("all => all.map(e => e.id)")
    assert set(papers) <= set(page.locator("nav a").evaluate_all("all => all.map(a => a.hash.slice(1))"))


def test_a_link_into_a_closed_fold_opens_it_each_time(report, show):
    page = show(report, PHONE)
    claim, table = page.locator("#paper-qultsf_claim-2"), page.locator("#table-weather")
    for _ in range(2):
        claim.get_by_role("link").first.click()
        assert is_on_screen(table.locator("table").first)
        table.locator("summary").first.click()
    claim.get_by_role("link").first.click()
    table.get_by_role("link", name="Claim 2").click()
    assert is_on_screen(claim)
    page.locator("#paper-vqls").get_by_role("link", name="cost fidelity").first.click()
    assert is_on_screen(page.get_by_alt_text("cost fidelity").first)


def test_a_table_of_readings_counts_claims_by_the_numbers_of_its_section(report, show):
    page = show(report, target="#table-mackey-glass-readings")
    summary = Summary.load(RESULTS / "mackey-glass-readings/table.json")
    verdicts = zip(summary.claims, summary.readings[0].verdicts, strict=True)
    supported = [claim.claim for claim, verdict in verdicts if verdict == "supported"]
    numbers = page.locator("#table-mackey-glass-readings tbody tr").first.locator("td").last.inner_text().split(", ")
    for number, text in zip(numbers, supported, strict=True):
        assert page.locator(f"#paper-qnn-hqnn_claim-{number} td").first.inner_text().startswith(f"{number}. {text}")


def test_terms_are_defined_before_the_sections_that_use_them(report, show):
    page = show(report)
    before = page.locator("header dfn").all_inner_texts()
    assert {"paper protocol", "fair protocol", "task", "seed"} <= set(before)
    assert page.locator("section").first.get_attribute("id") == "terms"
    defined = " ".join(page.locator("#terms dfn").all_inner_texts())
    assert [term for term in ("Claim", "Reading", "Capped", "RMSE", "MLP", "Holm") if term not in defined] == []


def test_claims_that_earlier_rules_judged_are_marked_among_newer_ones(home):
    for name, version in (("lorenz", 1), ("nifty", 2)):
        folder = shutil.copytree(RESULTS / name, home / "tables" / name)
        summary = replace(Summary.load(folder / "table.json"), rules_version=version)
        (folder / "table.json").write_text(summary.to_json(), encoding="utf-8")
    claims = pd.read_csv(write_report() / "claims.csv")
    assert list(claims.evidence.str.contains("[earlier rules]", regex=False)) == list(
        claims.claim.str.contains("Lorenz")
    )


def test_awkward_names_are_shown_as_text_and_fit_a_phone(cli, home, tmp_path, mlflow_runs, show):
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
    page, events = show(home / "report", PHONE), []
    page.on("dialog", events.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or events.append(request))
    page.reload()
    assert page.locator("h2").all_inner_texts() == ["Contents", "Terms", "mine"]
    assert page.locator(".table > summary").inner_text() == f"{AWKWARD}, paper protocol"
    assert page.locator(".answers tbody th").all_inner_texts() == ["mine"]
    assert page.locator(".claims .verdict").all_inner_texts() == ["supported", "not run"]
    assert "Chronos" not in page.locator("#terms").inner_text()
    assert page.evaluate("document.images[0].naturalWidth > 0 && document.documentElement.scrollWidth <= 390")
    assert not events


@pytest.mark.parametrize("screen", [PHONE, LAPTOP], ids=["phone", "laptop"])
def test_the_back_button_returns_from_a_table_to_its_claim(report, show, screen):
    page = show(report, screen, target="#paper-qnn-hqnn")
    claim = page.locator("#paper-qnn-hqnn_claim-9")
    claim.get_by_role("link").first.click()
    page.wait_for_url("**#table-*")
    assert not is_on_screen(claim)
    page.go_back()
    expect(claim).to_be_in_viewport()


def test_a_figure_fits_a_phone_until_it_is_tapped(report, show):
    figure = show(report, PHONE, target="#table-weather_figure-1").locator("#table-weather_figure-1 img")
    assert figure.bounding_box()["width"] <= PHONE["width"]
    figure.click()
    assert figure.bounding_box()["width"] > 1.5 * PHONE["width"]
