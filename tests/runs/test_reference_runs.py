"""The numbers of the reference runs may move only when a revision does."""

import importlib.util

import pytest

from qbench._runs.key import revisions
from tests.helpers.pretrained import tiny_chronos_folder
from tests.helpers.reference_runs import case_config, differences, raised, recorded_runs, reference_cases, run_case

CASES, RECORDED = reference_cases(), recorded_runs()
RECORD_AGAIN = "`make reference-runs` records the runs that are new, or whose revisions were raised."


def parameter(name):
    is_transformer = name.partition("-")[0] in ("informer", "autoformer", "fedformer", "patchtst")
    if is_transformer and not importlib.util.find_spec("neuralforecast"):
        return pytest.param(name, marks=pytest.mark.skip(reason="needs the `transformers` extra"))
    return name


@pytest.mark.slow
@pytest.mark.parametrize("name", [parameter(name) for name in CASES])
def test_a_reference_run_gives_its_recorded_numbers(name):
    if name.startswith("chronos"):
        tiny_chronos_folder()
    assert name in RECORDED, RECORD_AGAIN
    assert raised(revisions(case_config(CASES[name]))) == RECORDED[name]["raised_revisions"], RECORD_AGAIN
    moved = differences(name, RECORDED[name]["numbers"], run_case(CASES[name]))
    assert not moved, "Results have changed. If that is meant, raise a revision in qbench/_revisions.py."


def test_the_reference_runs_reach_early_stopping_a_plateau_and_a_refit():
    for name in ("early-stopping", "plateau"):
        assert RECORDED[name]["numbers"]["epochs_run"][0] < case_config(CASES[name]).trainer.options["epochs"]
    refitted = RECORDED["dressed_qnn-fair"]["numbers"]
    assert case_config(CASES["dressed_qnn-fair"]).protocol.refit
    assert len(refitted["trial validation_mse"]) == 3


def test_a_change_of_one_percent_to_a_model_is_caught(monkeypatch):
    from qbench.models.network import NetworkModel

    predict = NetworkModel.predict
    monkeypatch.setattr(NetworkModel, "predict", lambda self, inputs: 1.01 * predict(self, inputs))
    assert differences("qnn-paper", RECORDED["qnn-paper"]["numbers"], run_case(CASES["qnn-paper"]))
