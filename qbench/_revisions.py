"""The declared revisions of qbench's own code. A run's key covers these numbers, and none of qbench's source.

Raise a revision when a change alters the results of runs by more than rounding. Stored runs that depend on it are then
trained again. A change that only moves, rewords or speeds up code raises none. A change to code that several models
share raises the revision of each. The reference runs in tests/reference fail if results move and no revision does.
"""

REVISIONS = {
    # Splitting, scaling, windows, scoring, and everything else that a run stores. Every run depends on it.
    "pipeline": 1,
    # The search for hyperparameters, in runs that are tuned.
    "tuner": 1,
    # Gradient training, compiled or in torch, in runs of models that take a trainer.
    "trainer": 1,
    # The back ends and the circuit simulator, in runs of models that take a back end.
    "simulator": 1,
    # The study of shots and noise. It is kept apart from the runs, so this retrains nothing.
    "hardware": 1,
    # The metrics that a table computes from finished runs, such as sMAPE and a user's own. This retrains nothing.
    "metrics": 1,
    # Each model, under the module that its config names: `qbench.models.qnn.QNN` is "models.qnn".
    "models.arima": 1,
    "models.boosting": 1,
    "models.chronos": 1,
    "models.clear_sky_persistence": 1,
    "models.cnn": 1,
    "models.custom_circuit": 1,
    "models.custom_module": 1,
    "models.dlinear": 1,
    "models.dressed_qnn": 1,
    "models.esn": 1,
    "models.ets": 1,
    "models.fourier_ridge": 1,
    "models.hqnn": 1,
    "models.le_qlstm": 1,
    "models.least_squares": 1,
    "models.least_squares_individual": 1,
    "models.linear": 1,
    "models.linear_ridge": 1,
    "models.lstm": 1,
    "models.mlp": 1,
    "models.nlinear": 1,
    "models.nvar": 1,
    "models.persistence": 1,
    "models.poly_krr": 1,
    "models.qft_krr": 1,
    "models.qlstm": 1,
    "models.qnn": 1,
    "models.qrnn": 1,
    "models.quantum_kernel": 1,
    "models.quantum_reservoir": 1,
    "models.qultsf": 1,
    "models.rbf_krr": 1,
    "models.recursive_qnn": 1,
    "models.reuploading_qnn": 1,
    "models.rnn": 1,
    "models.seasonal_naive": 1,
    "models.theta": 1,
    "models.transformer": 1,
    "models.vqls": 1,
}
