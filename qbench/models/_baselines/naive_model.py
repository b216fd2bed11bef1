"""The base class of the forecasts that only repeat the past."""

from dataclasses import dataclass

from qbench.data.windows import Windows
from qbench.models.base import Arrays, Model


@dataclass(kw_only=True, eq=False)
class NaiveModel(Model):
    """A yardstick that repeats earlier values, and so has nothing to fit or to store."""

    @property
    def is_naive(self) -> bool:
        """True: it repeats values in original units, whatever the transform."""
        return True

    @property
    def uses_known_inputs(self) -> bool:
        """False, since it only repeats the past."""
        return False

    @property
    def n_parameters(self) -> int:
        """Zero, since nothing is fitted."""
        return 0

    def state(self) -> Arrays:
        """Return no arrays, since nothing is fitted."""
        return {}

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        """There is nothing to learn."""

    def _restore(self, state: Arrays) -> None:
        """There is nothing to restore."""
