"""The forecasting models: four modules of base classes, and a package for each family.

To write a model, derive from a class in one of these:

    base.py      Model, which forecasts from a window. Every model is one.
    history.py   HistoryModel, which reads all the rows before an origin.
    network.py   NetworkModel, a torch module that gradient descent trains.
    hybrid.py    Networks with a quantum circuit in them.

Each shipped model has a file of its own, in its family's package:

    _baselines     Persistence, seasonal naive and clear-sky persistence.
    _linear        Least squares, ridge, Linear, NLinear and DLinear.
    _statistical   ETS, ARIMA and Theta.
    _trees         Gradient boosting.
    _features      Fixed features with a ridge readout: their base classes, NVAR, Fourier ridge and the ESN.
    _kernel        Kernel ridge regression: its base class, and the RBF, polynomial and QFT kernels.
    _neural        MLP, CNN, RNN, LSTM, Transformers, and a user's own torch module.
    _pretrained    Chronos.
    _quantum       Trainable circuits, VQLS, and a user's own circuit.

`_quantum_kernel` and `_quantum_reservoir` each hold one model. These two, Chronos, NVAR, Fourier ridge and the ESN
import from qbench only what docs/api.md offers to any author, so a copy of one works from a user's own folder.

`_solvers` has the numerical methods that several families share, and `_limits.py` the bounds on their options.

Those packages are private, so that files can move. A config, a stored model or a program names a model by a stable
public path, such as `qbench.models.qnn.QNN`. The table of moves, `qbench/system/_moves_table.py`, leads that path to
its file, here `_quantum/qnn.py`.
"""

from qbench.system.moves import moved_names

__getattr__ = moved_names(__name__)
