"""Counts, quotations and lists as they are written in messages."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, which takes an s in the plural: "1 row", "1,200 rows"."""
    if count == 1:
        return f"{count:,} {noun}"
    return f"{count:,} {noun}s"


def quoted(text: object, longest: int = 60) -> str:
    """Quote text from a user's file, cut to `longest` characters and with control characters escaped."""
    text = str(text)
    if len(text) > longest:
        text = text[:longest] + "..."
    return repr(text)


def listed(names: Sequence[object], most: int = 50) -> str:
    """Write the first `most` names in quotes, and count the rest: "'a', 'b' and 3 more"."""
    shown = ", ".join(map(quoted, names[:most]))
    if len(names) <= most:
        return shown
    return f"{shown} and {len(names) - most:,} more"
