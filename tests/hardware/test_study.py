"""A fitted model's error against shots and noise, from Python and from `qbench hardware`."""

import numpy as np
import pytest

from qbench.errors import UserError
from qbench.hardware.study import study
from tests.helpers.runs_in_memory import made_up_series, run

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("overrides", "circuits"),
    [
        ("model=qnn", 1),
        ("model=hqnn", 2),
        ("model=qultsf model.n_qubits=2", 1),
        ("model=qft_krr dataset.lookback=4 model.ridge_min=0.01", 38),  # a tiny ridge magnifies any sampling error
        ("model=qft_krr dataset.lookback=4 model.ridge_min=0.01 protocol=fair protocol.trials=0", 44),  # a refit
        ("model=vqls", 1),
    ],
)
def test_each_quantum_model_nears_its_exact_error_as_shots_grow_and_noise_fades(overrides, circuits):
    series = made_up_series(60)
    fitted = run(f"dataset=file dataset.lookback=2 trainer.epochs=20 {overrides}", series).fits[0]
    found = study(fitted, series, shots=[10, 10**12], depolarising=[1e-9, 0.2], windows=12, repeats=2)
    (_, few), (_, many), (_, faint), (_, loud) = found["shots"] + found["depolarising"]
    assert [many, faint] == pytest.approx([found["exact"]] * 2, rel=0.01)
    assert min(abs(few - found["exact"]), abs(loud - found["exact"])) > abs(many - found["exact"])
    assert found["circuits_a_forecast"] == circuits


def test_a_classical_model_has_no_hardware_study():
    fitted = run("dataset=file model=persistence", made_up_series()).fits[0]
    with pytest.raises(UserError, match="network with a circuit"):
        study(fitted, made_up_series(), [10], [0.1], 5, 1)


def test_a_module_with_torch_layers_has_a_hardware_study(tmp_path):
    series = made_up_series(40)

    def studied(name):
        model = f"model=_custom_module model.module=tests.helpers.own_modules.{name} +model.name=own"
        found = run(f"dataset=file dataset.lookback=3 trainer.epochs=1 trainer.steps_per_epoch=1 {model}", series)
        return study(found.fits[0], series, shots=[10**12], depolarising=[0.2], windows=3, repeats=1)

    found = studied("Dressed")
    assert found["shots"][0][1] == pytest.approx(found["exact"], rel=1e-4)
    assert found["depolarising"][0][1] != pytest.approx(found["exact"], rel=1e-3)
    assert (found["qubits"], found["circuits_a_forecast"]) == (3, 1)
    with pytest.raises(UserError, match=r"cannot be moved.*shots"):
        studied("Sampled")


def test_the_command_takes_one_kind_of_condition_alone_and_notices_changed_data(cli, tmp_path, mlflow_runs):
    file, values = tmp_path / "own.csv", made_up_series(60).values
    np.savetxt(file, values, header="y", comments="")
    cli("run", "dataset=file", f"dataset.path={file}", "dataset.lookback=2", "model=qnn", "trainer.epochs=1")
    command = ("hardware", mlflow_runs()[0].info.run_id, "depolarising=[]")
    printed = cli(*command, "shots=100")
    assert "shots=100" in printed
    assert "data has changed" not in printed
    assert "nothing to simulate" in cli(*command, "shots=[]", code=2)
    assert "shots must be" in cli(*command, f"shots={10**20}", code=2)
    np.savetxt(file, values[:40], header="y", comments="")
    assert "data has changed" in cli(*command, "shots=100")
