"""Keeping users' text as text in each output format."""

import re

from qbench.system.spreadsheets import csv_text as csv_text

LATEX = {char: f"\\{char}" for char in "&%$#_{}"}
LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}"}


def latex(text: str) -> str:
    return "".join(LATEX.get(char, char) for char in " ".join(text.split()))


def markdown(text: str) -> str:
    # An underscore inside a word is no emphasis, and names such as n_parameters read better without a backslash.
    return re.sub(r"[\\`*\[\]<>|&$~]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))
