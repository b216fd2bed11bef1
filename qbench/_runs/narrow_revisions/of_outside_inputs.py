"""The part of a run's key that stands for what its model takes from outside the config, such as pretrained weights."""

from collections.abc import Iterable

from qbench._fitting.instantiate import build_model
from qbench._runs.argument_cache import has_outside_inputs
from qbench.config.schema import RunConfig
from qbench.errors import Incompatible, MissingData, RunFailed
from qbench.models.base import Model

NAME = "outside_inputs"
# The model's inputs are not on this machine. No run is ever stored under this, but evidence may stand in for one.
UNAVAILABLE = "unavailable"


def outside_revisions(config: RunConfig) -> dict[str, str]:
    """Return what to add to a run's `effective_config`. That is nothing unless its model has an `outside_digest`."""
    if not has_outside_inputs(config.model.target):
        return {}
    try:
        digest = build_model(config).outside_digest()
    except (Incompatible, MissingData):  # the check of the run says why
        digest = UNAVAILABLE
    return {NAME: str(digest)}


def require_same_outside_inputs(planned: dict[str, int | str], models: Iterable[Model]) -> None:
    """Refuse to store a result under the key of other weights than made it."""
    if NAME in planned and any(str(model.outside_digest()) != planned[NAME] for model in models):
        raise RunFailed("The model's weights or other outside inputs changed after this run was planned. Run it again.")


def are_same_revisions(recorded: dict[str, int | str], planned: dict[str, int | str]) -> bool:
    """Tell whether a run from evidence has a job's narrow revisions. Inputs that are unavailable cannot differ."""
    if planned.get(NAME) == UNAVAILABLE and NAME in recorded:
        planned = planned | {NAME: recorded[NAME]}
    return recorded == planned
