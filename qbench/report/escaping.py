"""Keeping users' text as text in each output format."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

LATEX = {char: f"\\{char}" for char in "&%$#_{}"}
LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}"}


def latex(text: str) -> str:
    return "".join(LATEX.get(char, char) for char in " ".join(text.split()))


def markdown(text: str) -> str:
    # An underscore inside a word is no emphasis, and names such as n_parameters read better without a backslash.
    return re.sub(r"[\\`*\[\]<>|&$~]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe. None is an empty cell."""

    def guard(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([guard(cell) for cell in row] for row in [header, *rows])
    return text.getvalue()
