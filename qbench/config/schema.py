"""A run's config as typed, frozen objects, with what each key allows. The files in conf/ say what each means.

A key that is added later has a default, so that stored models and users' own configs stay valid.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from qbench.config import rules
from qbench.config.rules import count, each, key, one_of, optional
from qbench.config.section import Options, Section
from qbench.errors import MOST_ROWS, MOST_RUNS

# What a function that is called from outside accepts: a typed config, or the mapping that `compose` returns.
ConfigLike = Mapping[str, Any]
Names = str | int | float | tuple[str | int | float, ...] | None

SCALERS = ("minmax", "standard", "none")
# Keys of a dataset that the pipeline reads unless a user's loader takes them, and how _base.yaml leaves them unset.
# They are not fields of `DatasetConfig`, since a loader may take any value.
SHARED_WITH_LOADERS = ("transform", "known", "bounds")
UNSET = "${oc.select:unset,null}"

# Every origin is a fit of its own, and all are laid out before the first starts.
MOST_ORIGINS = 1_000_000
# torch takes a seed of 64 bits.
LARGEST_SEED = 2**64 - 1


@dataclass(frozen=True, kw_only=True)
class Split(Section):
    """How a series is divided in time into its training, validation and test parts."""

    train: int | float | None = key(optional(rules.size))
    validation: int | float | None = key(optional(rules.size))
    test: int | float = key(rules.size)
    reach_back: bool = key(rules.flag)
    counted_in: str = key(one_of("rows", "windows"), "rows")
    unused_rows: int = key(count(0, MOST_ROWS), 0)


@dataclass(frozen=True, kw_only=True)
class Scaling(Section):
    """Which scaler a dataset uses, and which rows it is fitted on."""

    kind: str = key(one_of(*SCALERS))
    fit_on: str = key(one_of("train", "all"))


@dataclass(frozen=True, kw_only=True)
class DatasetConfig(Section):
    """Where a series comes from, and how it is windowed, split and scaled. `options` are arguments of the `loader`."""

    IF_MISSING = "A dataset config starts with `defaults: [_base, _self_]`, and names a `loader`."
    name: str = key(rules.label)
    loader: str = key(rules.dotted_path)
    lookback: int = key(count(1, MOST_ROWS))
    horizon: int = key(count(1, MOST_ROWS))
    spacing: int = key(count(1, MOST_ROWS))
    lead: int = key(count(1, MOST_ROWS), 1)
    season: int | None = key(optional(count(1, MOST_ROWS)), None)
    inputs: Names = key(optional(rules.columns))
    target: Names = key(optional(rules.columns))
    delays: Options = key(each(count(0, MOST_ROWS)))
    split: Split = key(Split)
    scaler: Scaling = key(Scaling)
    units: str = key(one_of("original", "scaled"))
    experiment: str | int | float = key(rules.label)


@dataclass(frozen=True, kw_only=True)
class Component(Section):
    """A model, trainer or back end. `options` are arguments of the class `target`, which checks them."""

    IF_MISSING = "See docs/extending.md."
    name: str = key(rules.label)
    target: str = key(rules.dotted_path, written="_target_")
    search: Options | None = key(optional(each(rules.search_entry)), None)
    while_tuning: Options | None = key(optional(each(rules.anything)), None)


@dataclass(frozen=True, kw_only=True)
class Protocol(Section):
    """The rules that every model of a comparison is fitted under: scaling, validation, tuning and refitting."""

    name: str = key(rules.label)
    scale_on_training_only: bool = key(rules.flag)
    validation: int | float | None = key(optional(rules.size))
    trials: int = key(count(0, MOST_RUNS))
    fewest_windows: int = key(count(0), 0)
    refit: bool = key(rules.flag, False)


@dataclass(frozen=True, kw_only=True)
class Evaluation(Section):
    """How a model is scored: once on the test part, or with a new fit at each of `origins` rolling origins."""

    name: str = key(rules.label, "holdout")
    origins: int | None = key(optional(count(1, MOST_ORIGINS)), None)
    step: int = key(count(1, MOST_ROWS), 1)
    history: int | None = key(optional(count(1, MOST_ROWS)), None)
    batch_size: int | None = key(optional(count()), None)


@dataclass(frozen=True)
class Traits:
    """What a user's model was seen to do when its run was planned. These are not config keys.

    Attributes:
        is_random: Whether its forecasts depend on the seed, although it takes none.
        files: The SHA-256 of each file that it reads, by absolute path, or "" for one that is gone.
        spellings: The relative paths by which it reads some of those.
        written: The files that it writes, which are never counted among those that it reads.
        folders: Where its modules are imported from, including any folder that it adds to `sys.path`.
    """

    is_random: bool = False
    files: dict[str, str] = field(default_factory=dict)
    spellings: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    folders: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class RunConfig(Section):
    """The whole config of one run. `interpolated` are the keys that a `${...}` in the config refers to."""

    dataset: DatasetConfig = key(DatasetConfig)
    model: Component = key(Component)
    trainer: Component = key(Component)
    backend: Component = key(Component)
    protocol: Protocol = key(Protocol)
    evaluation: Evaluation = key(Evaluation)
    seed: int = key(count(0, LARGEST_SEED))
    output_dir: str | int | float | None = key(optional(rules.label), None)
    sweep_metric: str = key(rules.label, "rmse")
    interpolated: frozenset[str] = frozenset()
    traits: Traits = field(default_factory=Traits, compare=False)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return a checked copy with other values for some keys, such as `{"model.depth": 3}`."""
        written = self.as_dict()
        for dotted, value in values.items():
            group, name = dotted.split(".")
            written[group][name] = value
        return replace(self.of(written), interpolated=self.interpolated, traits=self.traits)
