"""A user's module whose file name is no Python identifier is keyed, stored and distrusted as any other is."""

import numpy as np
import pytest

import qbench
from qbench.errors import UserError
from qbench.system.lookup import locate

MODEL = """
import numpy as np
import qbench

class Constant(qbench.Model):
    def fit(self, train, validation=None):
        pass

    def predict(self, inputs):
        return np.full((len(inputs), 1, 1), {level})
"""


@pytest.mark.slow
@pytest.mark.parametrize("module", ["my-model", "01_model"])
def test_an_edit_gives_a_new_run_and_each_run_keeps_its_own_code(cli, home, tmp_path, module):
    own = tmp_path / "own"
    (own / "model").mkdir(parents=True)
    (own / "model/constant.yaml").write_text(f"name: constant\n_target_: {module}.Constant\n")
    for level in (0.25, 0.125):
        (own / f"{module}.py").write_text(MODEL.format(level=level))
        qbench.run("model=constant", "dataset.scaler.kind=none", config_dirs=[own])
    (own / f"{module}.py").unlink()
    models = [qbench.load_model(run / "model") for run in (home / "runs").iterdir()]
    assert sorted(model.predict(np.zeros((1, 4, 1))).item() for model in models) == [0.125, 0.25]


def test_a_module_whose_name_cannot_be_recognised_in_a_config_is_not_run(tmp_path, monkeypatch):
    (tmp_path / "my maps.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(UserError, match="only letters, digits"):
        locate("my maps.feature_map")
