"""Every verdict that a table can give, as enums.

Their values are stored in table.json and the CSV files, so a value is never changed.
"""

from enum import StrEnum


class _Stored(StrEnum):
    """An enum whose members equal, and print as, the plain strings that are read back from a file."""

    def __repr__(self) -> str:
        return repr(self.value)


class Outcome(_Stored):
    """How one row's errors compare with another's."""

    LOWER = "lower error"
    HIGHER = "higher error"
    NO_DIFFERENCE = "no clear difference"
    TOO_LITTLE_DATA = "too little data to say"
    NOT_COMPARABLE = "not comparable"


class Qualifier(_Stored):
    """What limits an outcome, or why there is no clear one."""

    NONE = ""
    # Limits on a lower or a higher error.
    THESE_SEEDS = "for these seeds only"
    BY_INTERVAL = "by its interval alone"
    # Limits on a quantum row's win.
    UNTUNED_OPPONENTS = "its opponents were not tuned"
    NO_NETWORK = "no classical network ran there"
    # Why a claim is inconclusive although its model lost.
    CAPPED = "it lost only where a budget capped the training"
    # Why a significant test counts as no difference.
    TEST_AND_RATIO_DISAGREE = "the test and the ratio point opposite ways"
    # Why there is too little data.
    ONE_SEED = "one seed"
    FEW_WINDOWS = "too few test windows"
    FEW_SERIES = "too few series"
    FEW_SETTINGS = "too few settings"
    SLOW_ERRORS = "errors change too slowly"
    SETTINGS_NOT_RUN = "some settings were not run"
    NO_DIRECTION = "the metric's direction is not declared"
    NOT_FINITE = "errors too large to add up"
    NO_OTHER_ROW = "no other row could be tested"
    # Why two rows are not comparable.
    OTHER_TARGETS = "scored on other targets"
    OTHER_SERIES = "scored on other series"
    OTHER_WINDOWS = "scored on other windows"


# The qualifiers that make the outcome `NOT_COMPARABLE`.
OTHER_DATA = (Qualifier.OTHER_TARGETS, Qualifier.OTHER_SERIES, Qualifier.OTHER_WINDOWS)


class CheckStatus(_Stored):
    """How a claim's model fared in one of the comparisons that the claim makes."""

    WON = "won"
    LOST = "lost"
    LOST_UNDER_CAP = "lost under a budget's cap"  # which refutes nothing
    UNDECIDED = "undecided"
    NOT_RUN = "not run"


class ClaimVerdict(_Stored):
    """Whether the runs support a paper's claim."""

    SUPPORTED = "supported"
    NOT_SUPPORTED = "not supported"
    INCONCLUSIVE = "inconclusive"
    NOT_RUN = "not run"


class Support(_Stored):
    """How many of the interpretations of a paper support a claim."""

    ALL = "all"
    SOME = "some"
    NONE = "none"


class ReproductionVerdict(_Stored):
    """How our figure compares with the published one. It is `NONE` if there is nothing to judge."""

    NONE = ""
    REPRODUCED = "reproduced"
    BETTER = "better"
    WORSE = "worse"
    DIFFERENT = "different"  # in a metric whose direction is not declared
    NOT_COMPARABLE = "not comparable"
    QUOTED = "quoted"
    NOT_RUN = "not run"


# The verdicts on a figure that is comparable with the published one, and does not reproduce it.
MISSED = (ReproductionVerdict.BETTER, ReproductionVerdict.WORSE, ReproductionVerdict.DIFFERENT)


class Basis(_Stored):
    """Why a figure counts as reproduced. It is `NONE` for any other verdict, and in the first release's tables."""

    NONE = ""
    PARAMETER_COUNT = "parameter count"
    TOLERANCE = "tolerance"
    SEED_RANGE = "seed range"
    PRINTED_DIGITS = "printed digits"


class RangePosition(_Stored):
    """Where our median lies beside the range that a paper gives over its own runs."""

    BELOW = "below"
    INSIDE = "inside"
    ABOVE = "above"


class CaveatKind(_Stored):
    """A way in which a table differs from the one that its paper's full protocol gives, or a reason to doubt it."""

    BUDGET = "budget"
    PROTOCOL = "protocol"
    CHANGED_SETUP = "changed set-up"
    FAILED_RUNS = "failed runs"
    MISSING_LIBRARY = "missing library"  # rows were left out for lack of one
    OTHER_SERIES = "other series"
    OTHER_VALUES = "other values"
    DOUBT = "doubt"  # a run's warning that its scores are not to be trusted
    UNKNOWN = "unknown"  # text in an older table.json that qbench did not write
