"""Help, and how the command line reports a mistake."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(argument):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qbench", argument], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "mackey-glass" in done.stdout
    assert "qbench.cli" in imported
    assert not imported & {"torch", "pennylane", "mlflow", "numba", "pandas"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run model=qnm", "Unknown model 'qnm'. Known: arima"),
        ("run dataset=nope", "mackey_glass"),
        ("reproduce nope", "mackey-glass"),
        ("run model.dept=3", "Unknown config key model.dept"),
        ("run model=qnn,mlp", "run -m"),
        ("run trainer.epochs=0", "trainer.epochs must be a whole number"),
        ("run dataset.scaler=standard", "dataset.scaler.kind="),
        ("run ~dataset.lookback", "dataset.lookback is missing"),
        ("run seed=x", "seed must be"),
        ("run dataset.lookback=336 dataset.spacing=1", "336 qubits: about 10^93 GB"),
        ("run dataset.lookback=400", "has 1024 rows"),
        ("run dataset=bsrn dataset.station=XXX", "GOB"),
        ("run hydra/launcher=nope", "joblib"),
        ("run dataset=file dataset.path=absent.csv", "absent.csv"),
        ("reproduce lorenz budget=tiny", "Known: full, quick"),
        pytest.param("reproduce lorenz models=[mlp] model.nothing=1", "No model of this table", marks=pytest.mark.slow),
        ("forecast 123 absent.csv", "No run '123'"),
        ("report", "no tables"),
    ],
)
def test_a_mistake_exits_with_code_2_and_a_few_lines(cli, mlflow_runs, arguments, message):
    printed = cli(*arguments.split(), code=2)
    assert message in printed
    assert "Traceback" not in printed
    assert not mlflow_runs()


def test_a_missing_dataset_names_its_url(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("QBENCH_DATA_MIRROR", str(tmp_path))
    assert "https://" in cli("reproduce", "usd-eur", code=2)


def test_a_transformer_without_its_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "neuralforecast", None)
    assert 'pip install ".[transformers]"' in cli("run", "model=informer", code=2)
