"""Tells whether rows were scored on the same values. Rows that were not are never ranked or compared."""

from itertools import combinations

from qbench._judging.verdicts import Qualifier
from qbench._tables.results import Results


def why_not_comparable(results: Results, first: str, second: str, setting: str) -> Qualifier:
    """Return how the values that two rows were scored on differ, or `Qualifier.NONE` if they do not.

    It is also `NONE` if either row was not run.
    """
    if (first, setting) not in results.runs or (second, setting) not in results.runs:
        return Qualifier.NONE
    ours = results.runs[first, setting][0].result
    theirs = results.runs[second, setting][0].result
    if ours.get("series_checksum") != theirs.get("series_checksum"):
        return Qualifier.OTHER_SERIES
    # Older runs lack the first of these checksums, and those of the first release lack both.
    shared = [name for name in ("test_checksum", "targets_checksum") if name in ours and name in theirs]
    checksums_differ = any(ours.get(name) != theirs.get(name) for name in shared)
    if ours.get("targets") != theirs.get("targets") and (checksums_differ or not shared):
        return Qualifier.OTHER_TARGETS
    if checksums_differ or ours["n_test"] != theirs["n_test"]:
        return Qualifier.OTHER_WINDOWS
    return Qualifier.NONE


def is_mixed(results: Results, setting: str) -> bool:
    """Return whether any two rows of a setting were scored on different values."""
    rows = [row.name for row in results.table.rows if (row.name, setting) in results.runs]
    return any(why_not_comparable(results, *pair, setting) for pair in combinations(rows, 2))


def mixed_settings(results: Results) -> list[str]:
    """Return the settings whose rows were scored on different values, and then the groups that hold one of them."""
    ran = dict.fromkeys(setting for _, setting in results.runs)
    mixed = [setting for setting in ran if is_mixed(results, setting)]
    groups = {setting.group for setting in results.table.settings if setting.group and setting.name in mixed}
    return mixed + sorted(groups)
