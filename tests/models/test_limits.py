"""An absurdly large option is refused at once, with its limit, and does not hang or exhaust the memory."""

import pytest

from qbench._fitting import pipeline
from qbench.config import run_config, use_folders
from qbench.errors import UserError
from tests.helpers.folders import ROOT
from tests.helpers.runs_in_memory import made_up_series

HUGE = 1_000_000_000
COUNTS = {
    "boosting": ["rounds", "leaves"],
    "cnn": ["filters", "kernel", "hidden"],
    "dlinear": ["moving_average"],
    "dressed_qnn": ["depth"],
    "fourier_ridge": ["max_features"],
    "hqnn": ["depth", "width"],
    "informer": ["options.hidden_size", "options.encoder_layers"],
    "le_qlstm": ["depth", "hidden"],
    "linear_ridge": ["n_ridges"],
    "lstm": ["hidden"],
    "nvar": ["degree"],
    "poly_krr": ["degree"],
    "qft_krr": ["calls", "n_ridges"],
    "qlstm": ["depth"],
    "qnn": ["depth"],
    "quantum_reservoir": ["virtual_nodes"],
    "quantum_kernel": ["repeats"],
    "qultsf": ["depth"],
    "recursive_qnn": ["depth"],
    "rnn": ["hidden"],
    "vqls": ["layers", "shots"],
}


def check(model, override):
    folders = use_folders([ROOT / "examples"])
    config = run_config(["dataset=file", "dataset.lookback=4", f"model={model}", override], folders)
    pipeline.check(config, made_up_series())


@pytest.mark.slow
@pytest.mark.parametrize("model", COUNTS)
def test_a_huge_count_is_refused_with_its_limit(model):
    for key in COUNTS[model]:
        with pytest.raises(UserError, match=rf"model\.{key} must be at most [\d,]+, not {HUGE}"):
            check(model, f"model.{key}={HUGE}")


@pytest.mark.parametrize(("model", "key"), [("mlp", "hidden"), ("my_circuit", "weight_shape")])
def test_a_huge_size_in_a_list_is_refused_with_its_limit(model, key):
    with pytest.raises(UserError, match=rf"model\.{key} must be at most [\d,]+"):
        check(model, f"model.{key}=[2,{HUGE}]")


@pytest.mark.parametrize("model", ["dressed_qnn", "hqnn", "le_qlstm", "qlstm", "qrnn", "qultsf", "reuploading_qnn"])
def test_a_huge_number_of_qubits_is_refused_with_the_back_ends_limit(model):
    with pytest.raises(UserError, match=r"backend\.max_qubits=20"):
        check(model, f"model.n_qubits={HUGE}")
