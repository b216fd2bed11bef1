"""What the reader has to tell the user."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

FACTS = ("rows_read", "rows_kept", "missing_cells", "sentinel_cells", "repeated_rows", "gaps", "rows_filled")


@dataclass
class Report:
    form: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(FACTS, 0))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: object, longest: int = 60) -> str:
    """Text from a file, shortened, with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= longest else text[:longest] + "...")


def listed(names: Sequence[object], most: int = 50) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
