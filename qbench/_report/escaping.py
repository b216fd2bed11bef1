"""Escapes users' text, so that it stays text in LaTeX and in Markdown."""

import re

from qbench.system.spreadsheets import csv_text as csv_text

LATEX = {char: f"\\{char}" for char in "&%$#_{}"}
LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}"}


def latex(text: str) -> str:
    """Return text on one line, with LaTeX's special characters escaped."""
    return "".join(LATEX.get(char, char) for char in " ".join(text.split()))


def markdown(text: str) -> str:
    """Return text on one line, with the characters escaped that Markdown would take for markup or HTML."""
    # An underscore inside a word is no emphasis, and names such as n_parameters read better without a backslash.
    return re.sub(r"[\\`*\[\]<>|&$~]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))
