"""An echo state network (Jaeger 2001): a random recurrent network from reservoirpy, with a ridge readout."""

from dataclasses import dataclass

import numpy as np

from qbench import Incompatible, RecurrentFeatureModel, Shape, import_library
from qbench.errors import require_count, require_number

# The recurrent weights are a dense matrix, whose eigenvalues must be found.
MOST_UNITS = 5_000
BIAS_SCALING = 0.5


@dataclass(kw_only=True, eq=False)
class ESN(RecurrentFeatureModel):
    """Leaky tanh units that read every row of a series. The readout sees their state, and the latest row itself.

    Attributes:
        units: The size of the reservoir.
        spectral_radius: The largest size of an eigenvalue of the recurrent weights. Near 1, the memory is long.
        leak_rate: The share of a unit's state that each row replaces.
        input_scaling: The size of the input weights, which are then divided by the root of the number of channels.
        seed: The seed of the reservoir's weights.
    """

    units: int = 100
    spectral_radius: float = 0.9
    leak_rate: float = 0.5
    input_scaling: float = 1.0
    seed: int = 0

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, and a reservoir that is too large."""
        require_count("model.units", self.units)
        if self.units > MOST_UNITS:
            raise Incompatible(f"{self.units:,} units are too many for memory. Set model.units={MOST_UNITS} or less.")
        require_number("model.spectral_radius", self.spectral_radius, 0, 100)
        require_number("model.leak_rate", self.leak_rate, 1e-6, 1)
        require_number("model.input_scaling", self.input_scaling, 0, 1e6)
        import_library("reservoirpy")
        super().check(shape, n_train)

    def count_features(self, shape: Shape) -> int:
        """Count the units and the channels."""
        return self.units + shape.n_channels

    def how_to_have_fewer_features(self) -> str:
        """Name the option that sets the reservoir's size."""
        return "Lower model.units"

    def prepare(self) -> None:
        """Draw the reservoir's weights, and keep them as arrays, so that a saved model does not depend on the draw."""
        library = import_library("reservoirpy")
        reservoir = library.nodes.Reservoir(
            self.units,
            sr=self.spectral_radius,
            input_scaling=self.input_scaling / self.shape.n_channels**0.5,
            # The library's default of a tenth can leave a small reservoir without input, or without a cycle.
            input_connectivity=1.0,
            rc_connectivity=1.0,
            bias=library.mat_gen.uniform(low=-BIAS_SCALING, high=BIAS_SCALING),
            seed=self.seed,
        )
        reservoir.initialize(np.zeros((1, self.shape.n_channels)))
        self.reservoir_weights = {"W": reservoir.W, "Win": reservoir.Win, "bias": reservoir.bias}

    def advance(self, rows: np.ndarray, state: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Run the reservoir over the rows, from the units' `state` or else from rest."""
        library = import_library("reservoirpy")
        reservoir = library.nodes.Reservoir(lr=self.leak_rate, seed=self.seed, **self.reservoir_weights)
        reservoir.initialize(rows)
        if state is not None:
            reservoir.state = {"out": state}
        states = reservoir.run(rows)
        return np.hstack([states, rows]), states[-1].copy()
