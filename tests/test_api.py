"""`qbench.load_dataset` and `qbench.fit`."""

import numpy as np
import pandas as pd
import pytest

import qbench
from qbench.errors import UserError
from tests.helpers.folders import EXAMPLES


def test_the_api_takes_a_frame_and_refuses_windows_of_the_wrong_shape():
    dataset = qbench.load_dataset(pd.Series(2.0 * np.arange(60), name="y"), lookback=2)
    model = qbench.fit("least_squares", dataset)
    assert model.predict(np.array([[[4.0], [6.0]]])).item() == pytest.approx(8)
    with pytest.raises(UserError, match=r"\[n, 2, 1\]"):
        model.predict(np.zeros((3, 2)))


def test_a_users_circuit_is_compiled_and_a_fault_in_it_is_reported_plainly():
    dataset = qbench.load_dataset("mackey_glass", config_dirs=[EXAMPLES])
    model = qbench.fit("my_circuit", dataset, overrides=["trainer.epochs=1"]).fitted.model
    assert type(model.network[1].run).__name__ == "CompiledCircuit"
    with pytest.raises(UserError, match=r"my_models\.reuploading failed.*IndexError"):
        qbench.fit("my_circuit", dataset, weight_shape=[4, 1, 3])
