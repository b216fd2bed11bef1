"""Tells whether a series is the one that a recorded run was trained on, perhaps on another machine.

A series' checksum covers every bit. The solar features are computed, and their last bits differ between CPUs, so that
loader also gives a `rounded_checksum` among its facts. The committed solar runs are older than that fact:
rounded_checksums.json gives it for their checksums.
"""

import json
from functools import cache
from pathlib import Path

from qbench._runs.folder import RunResult
from qbench.data.series import Series


def has_same_data(result: RunResult, series: Series, checksum: str) -> bool:
    """Tell whether a run's data is `series`, whose checksum is given, exactly or to within the rounding of a CPU."""
    if result["data_checksum"] == checksum:
        return True
    rounded = result["data_facts"].get("rounded_checksum") or _committed().get(result["data_checksum"])
    return rounded is not None and rounded == series.facts.get("rounded_checksum")


@cache
def _committed() -> dict[str, str]:
    return json.loads(Path(__file__).with_name("rounded_checksums.json").read_text(encoding="utf-8"))
