"""No command deletes or overwrites a file of the user's, and a damaged run is named with its remedy."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qbench
from qbench.errors import UserError
from qbench.system._output_folder import read_files
from tests.helpers.folders import CASES, RESULTS

RUN = ["run", "dataset=file", "dataset.path=series.csv", "model=persistence"]
TABLE = ["reproduce", "mackey-glass", "models=[persistence]", "hydra/launcher=basic"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    shutil.copy(CASES / "plain.csv", "series.csv")
    return tmp_path / "project"


def run_id(folder):
    return json.loads(Path(folder, "result.json").read_text())["mlflow_run_id"]


@pytest.mark.slow
@pytest.mark.parametrize("sweep", [[], ["-m"]])
@pytest.mark.parametrize("name", ["config.yaml", "result.json", "loss.png", "model/model.json", "model"])
def test_a_file_in_the_way_of_output_dir_stops_the_run_before_it_starts(cli, home, project, name, sweep):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("mine")
    before = read_files(project)
    assert str(project / name) in cli(*RUN, *sweep, "output_dir=.", code=2)
    assert read_files(project) == before
    assert not (home / "runs").exists()


@pytest.mark.slow
def test_output_dir_keeps_the_input_and_drops_only_an_earlier_runs_own_files(cli):
    cli(*RUN, "output_dir=.", "model=mlp", "trainer.epochs=2", "trainer.compile=false")
    assert Path("loss.png").is_file()
    cli(*RUN, "output_dir=.")
    assert Path("series.csv").read_bytes() == (CASES / "plain.csv").read_bytes()
    assert not Path("loss.png").exists()
    assert "persistence" in Path("config.yaml").read_text()
    many = ["dataset=file", f"dataset.path={CASES / 'panel_same_dates.csv'}", "model=persistence", "output_dir=."]
    assert "series.csv is in the way" in cli("run", *many, code=2)
    own_output = ["dataset.path=forecasts.csv", "dataset.target=actual sales", "dataset.time=none", "dataset.id=none"]
    assert "is this run's input" in cli(*RUN, *own_output, "output_dir=.", code=2)


@pytest.mark.slow
def test_hydras_folder_keeps_the_users_files(cli):
    Path("run").symlink_to("series.csv")
    cli(*RUN, "hydra.run.dir=.")
    assert Path("run").read_bytes() == (CASES / "plain.csv").read_bytes()
    Path("result.json").write_text("mine")
    assert "result.json is in the way" in cli(*RUN, "hydra.run.dir=.", code=2)


@pytest.mark.slow
def test_rendering_exporting_and_reporting_again_keep_added_files_and_refuse_edited_ones(cli, home, store, mlflow_runs):
    commands = {
        home / "tables/mackey-glass": (TABLE, "table.tex"),
        Path("paper/mackey-glass"): (["export", "paper"], "table.md"),
        Path("paper"): (["export", "paper"], "claims.csv"),
        home / "report": (["report"], "report.html"),
    }
    for folder, (command, name) in commands.items():
        cli(*command)
        (folder / "notes.txt").write_text("mine")
        cli(*command)
        assert (folder / "notes.txt").read_text() == "mine"
        original = (folder / name).read_bytes()
        (folder / name).write_text("edited")
        assert f"{folder / name} is in the way" in cli(*command, code=2)
        assert (folder / name).read_text() == "edited"
        (folder / name).write_bytes(original)
    cli("verify", "paper")
    assert not list(home.glob("artifacts/**/notes.txt"))


def test_an_export_of_the_last_release_is_recognised_but_not_an_edit_to_it(cli, home):
    shutil.copytree(RESULTS / "nifty", home / "tables/nifty")
    shutil.copytree(RESULTS / "nifty", "paper/nifty", ignore=shutil.ignore_patterns(".*"))
    shutil.copytree("paper", "edited")
    cli("export", "paper")
    assert not list(Path("paper/nifty").glob(".qbench-backup-*"))
    for name in ("table.tex", "table.csv"):
        Path("edited/nifty", name).write_text("mine")
        assert f"{name} is in the way" in cli("export", "edited", code=2)
        shutil.copy(RESULTS / "nifty" / name, "edited/nifty")
    # An edit to an image cannot be seen once a copy has given every file the same time.
    image = next(Path("edited/nifty").glob("*.png"))
    image.write_text("mine")
    os.utime(image, ns=(0, 0))
    assert "are kept in" in cli("export", "edited")
    assert next(image.parent.glob(f".qbench-backup-*/{image.name}")).read_text() == "mine"


def test_exporting_from_inside_the_tables_folder_leaves_that_folder_in_place(cli, home, monkeypatch):
    shutil.copytree(RESULTS / "nifty", home / "tables/nifty")
    cli("export", "paper")
    monkeypatch.chdir("paper/nifty")
    Path("notes.txt").write_text("mine")
    cli("export", "..")
    assert {"notes.txt", "table.json"} <= set(os.listdir())
    assert sorted(os.listdir("..")) == [".qbench-claims.json", "claims.csv", "nifty"]


@pytest.mark.slow
def test_a_killed_export_leaves_a_table_that_verifies_and_the_retry_works(cli, home):
    shutil.copytree(RESULTS / "nifty", home / "tables/nifty")
    cli("export", "paper")
    Path("paper/nifty/notes.txt").write_text("mine")
    script = "import os; os.link = lambda *_: os._exit(9); from qbench.cli import main; main(['export', 'paper'])"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    cli("verify", "paper")
    cli("export", "paper")
    assert {entry.name for entry in Path("paper").iterdir()} == {"nifty", "claims.csv", ".qbench-claims.json"}
    assert Path("paper/nifty/notes.txt").read_text() == "mine"


@pytest.mark.slow
def test_a_forecast_replaces_an_earlier_forecast_and_nothing_else(cli):
    cli(*RUN, "output_dir=out")
    forecast = ["forecast", run_id("out"), "series.csv"]
    cli(*forecast, "-o", "first.csv")
    shutil.copy("first.csv", "earlier.csv")  # as a release with no manifest left it
    Path("empty.csv").touch()
    for name in ("next.csv", "earlier.csv", "empty.csv"):
        cli(*forecast, "-o", name)
        cli(*forecast, "-o", name, "--level", 80, "--plot", "next.png")
    mine = {"notes.csv": "a,b\n1,2\n", "history.csv": "time,sales\n2023-07-19,1.0\n", "photo.png": "x"}
    for name, text in (mine | {"next.csv": Path("next.csv").read_text().replace("2023", "2024")}).items():
        Path(name).write_text(text)
        assert f"{name} is in the way" in cli(*forecast, "--plot" if name == "photo.png" else "-o", name, code=2)
        assert Path(name).read_text() == text


def test_saving_a_model_replaces_a_model_and_nothing_else():
    data = qbench.load_dataset("file", path="series.csv")
    qbench.fit("persistence", data).save("saved")
    Path("saved/notes.txt").write_text("mine")
    model = qbench.fit("least_squares", data)
    model.save("saved")
    assert qbench.load_model("saved").score(data) == model.score(data)
    assert Path("saved/notes.txt").read_text() == "mine"
    Path("model.json").write_text('{"mine": 1}')
    with pytest.raises(UserError, match=r"model\.json is in the way"):
        model.save(".")
    assert not Path("weights.npz").exists()


@pytest.mark.slow
def test_a_run_that_is_made_again_keeps_the_users_file_in_its_folder(cli, home):
    cli(*RUN)
    (folder,) = home.glob("runs/*")
    (folder / "notes.txt").write_text("mine")
    (folder / "result.json").unlink()
    assert "1 to do" in cli(*RUN)
    assert (folder / "notes.txt").read_text() == "mine"


@pytest.mark.slow
def test_a_damaged_run_is_named_with_its_file_and_the_remedy_which_works(cli, home):
    cli(*TABLE)
    (folder,) = home.glob("runs/*")
    for name in ("window_losses.npy", "history.json", "forecasts.csv", "result.json"):
        whole = (folder / name).read_bytes()
        for left in (whole[: len(whole) // 2 - 1], b""):
            (folder / name).write_bytes(left)
            printed = cli(*TABLE, code=2)
            assert f"{folder / name} is damaged" in printed
            assert f"delete the folder {folder}" in printed
        (folder / name).write_bytes(whole)
    shutil.rmtree(folder)
    assert "1 to do" in cli(*TABLE)


@pytest.mark.slow
def test_a_run_without_its_model_still_gives_its_result_and_is_named_wherever_the_model_is_needed(cli, home):
    cli(*RUN, "output_dir=out")
    (folder,) = home.glob("runs/*")
    shutil.rmtree(folder / "model")
    named = f"is incomplete: {folder / 'model/model.json'} is missing. Restore the file, or delete"
    assert named in cli(*RUN)
    assert named in cli("forecast", run_id("out"), "series.csv", code=2)
    assert named in cli(*RUN, "output_dir=other", code=2)
    shutil.rmtree(home / "receipts")
    shutil.rmtree(home / "cache")
    printed = cli(*RUN, code=2)
    assert named in printed
    assert "unavailable" not in printed
