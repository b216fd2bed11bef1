"""What a logged model says that it needs is enough, and means the same, on another machine."""

import json
import subprocess
import tomllib
import zipfile
from importlib import metadata

import mlflow
import pytest
import yaml

from qbench import paths
from qbench._runs.model_requirements import PINNED, requirements
from qbench._runs.own_wheel import add_wheel, wheel_path
from qbench._tracking.address import file_path, tracking_uri

CHECKOUT = paths.PACKAGE.parent


def beyond_the_usual(lines):
    return {line for line in lines if line.partition("==")[0] not in PINNED}


def pinned(*names):
    return {f"{name}=={metadata.version(name)}" for name in names}


def assert_portable(folder):
    """Check a model's environment files, and return its lines for libraries."""
    *libraries, wheel = lines = (folder / "requirements.txt").read_text().splitlines()
    assert yaml.safe_load((folder / "conda.yaml").read_text())["dependencies"][-1] == {"pip": lines}
    assert zipfile.is_zipfile(folder / wheel)
    assert wheel.startswith("./wheels/")
    assert not [line for line in libraries if "qbench" in line or "file:" in line]
    return libraries


def logged_folders(store, run_id):
    run = store.get_run(run_id)
    logged = store.get_logged_model(run.outputs.model_outputs[0].model_id)
    return file_path(run.info.artifact_uri) / "model", file_path(logged.artifact_location)


LIBRARIES = {"patchtst": "neuralforecast", "arima": "statsforecast", "boosting": "lightgbm", "esn": "reservoirpy"}
LIBRARIES |= {"chronos": "chronos-forecasting"}


@pytest.mark.parametrize("model", ["qnn", *LIBRARIES])
def test_a_shipped_model_lists_its_own_library_and_no_others(model):
    target = yaml.safe_load((paths.shipped("conf") / "model" / f"{model}.yaml").read_text())["_target_"]
    listed = set(requirements([target.rpartition(".")[0]])) & pinned(*LIBRARIES.values())
    assert listed == (pinned(LIBRARIES[model]) if model in LIBRARIES else set())


@pytest.mark.slow
def test_a_logged_model_lists_what_the_users_code_imports_and_shares_one_wheel(cli, home, store, mlflow_runs, tmp_path):
    (own := tmp_path / "own").mkdir()
    (own / "needy_part.py").write_text("import json\n\ndef unused():\n    import sklearn.svm, not_installed\n")
    (own / "needy.py").write_text(
        "import needy_part, qbench\nfrom qbench.models.persistence import Persistence\n\nclass Mine(Persistence):\n"
        "    def unused(self):\n        qbench.import_library('polars')\n"
    )
    cli("run", "-cd", own, "model=persistence", "model._target_=needy.Mine")
    for folder in logged_folders(store, mlflow_runs()[0].info.run_id):
        assert beyond_the_usual(assert_portable(folder)) == pinned("polars", "scikit-learn")
    wheels = list(home.rglob("*.whl"))
    assert len(wheels) > len({wheel.stat().st_ino for wheel in wheels}) == 1


@pytest.mark.parametrize(
    ("origin", "line"),
    [
        ({"url": "file:///home/me/lib", "dir_info": {}}, "# Install NAME 1.0 yourself"),
        (
            {"url": "https://me:secret@example.org/lib", "vcs_info": {"vcs": "git", "commit_id": "abc"}},
            "NAME @ git+https://example.org/lib@abc",
        ),
    ],
)
def test_a_library_that_came_from_no_index_is_not_named_to_one(tmp_path, monkeypatch, origin, line):
    name = f"private_{len(line)}"
    site = tmp_path / "site-packages"
    files = {f"{name}/__init__.py": ""}
    described = {"METADATA": f"Name: {name}\nVersion: 1.0\n", "RECORD": f"\n{name}/__init__.py,,\n"}
    described["direct_url.json"] = json.dumps(origin)
    files |= {f"{name}-1.0.dist-info/{file}": text for file, text in described.items()}
    for file, text in files.items():
        (site / file).parent.mkdir(parents=True, exist_ok=True)
        (site / file).write_text(text)
    monkeypatch.syspath_prepend(site)
    (found,) = beyond_the_usual(requirements([name]))
    assert found.startswith(line.replace("NAME", name))


@pytest.mark.slow
@pytest.mark.parametrize("line", ["qbench==0.1.0", "qbench @ file:///home/me/qbench"])
def test_a_run_of_an_earlier_release_is_corrected_as_it_is_logged(cli, home, store, mlflow_runs, line):
    cli("run", "model=persistence")
    (stored,) = home.glob("runs/*/model")
    (stored / wheel_path()).unlink()
    (stored / "requirements.txt").write_text(earlier := f"numpy==2.0.0\n{line}\n")
    (run,) = mlflow_runs()
    store.update_run(run.info.run_id, status="RUNNING")  # so that it is logged again
    cli("run", "model=persistence")
    assert [assert_portable(folder) for folder in logged_folders(store, run.info.run_id)] == [["numpy==2.0.0"]] * 2
    assert (stored / "requirements.txt").read_text() == earlier
    mlflow.set_tracking_uri(tracking_uri())
    assert mlflow.pyfunc.load_model(f"runs:/{run.info.run_id}/model").input_example is not None


def test_the_wheel_has_all_of_qbench_and_its_dependencies(tmp_path):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("needs a git checkout")
    listing = ["git", "-C", CHECKOUT, "ls-files", "qbench", "conf", "datasets"]
    tracked = subprocess.run(listing, capture_output=True, check=True, text=True).stdout.split()
    wanted = {f"qbench/{name.removeprefix('qbench/')}" for name in tracked if (CHECKOUT / name).exists()}
    add_wheel(tmp_path)
    assert not wanted - set(zipfile.ZipFile(tmp_path / wheel_path()).namelist()), "add its suffix to FILE_KINDS"
    (packed,) = metadata.distributions(path=[str(tmp_path / wheel_path())])
    assert packed.requires == tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]
