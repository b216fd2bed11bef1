"""Turns labels and sentences into LaTeX that pdfLaTeX compiles with no package for fonts or symbols."""

import re
import unicodedata

from qbench._report import escaping
from qbench._tables.label_maths import LOWERED, RAISED, SYMBOLS, plain_label, split_maths

_CHARACTERS = escaping.LATEX | {char: f"$\\{name}$" for name, char in SYMBOLS.items()}
# A star that starts a line would be read as part of the line break before it.
_CHARACTERS |= {"*": "{*}", "`": r"\textasciigrave{}", '"': "''", "\N{MINUS SIGN}": "$-$"}
_SCRIPTS = re.compile(f"([{''.join(RAISED)}]+)|([{''.join(LOWERED)}]+)")
_LAST_LATIN_LETTER = "\u017f"


def latex_text(label: str) -> str:
    """Return a label as LaTeX on one line. Its maths is kept, and everything else prints as it was written."""
    pieces = []
    for text, is_maths in split_maths(" ".join(label.split())):
        if is_maths:
            maths = re.sub(r"(?<!\\)([%#&$])", r"\\\1", text)
            pieces.append("$" + "".join(_in_maths(char) for char in maths) + "$")
        else:
            pieces.append(_text(text))
    return "".join(pieces).replace("$$", "${}$")


def latex_lines(label: str, width: int) -> list[str]:
    """Return a label as LaTeX, in lines of about `width` characters. It is broken between words, outside maths."""
    words = [""]
    for text, is_maths in split_maths(" ".join(label.split())):
        first, *others = [rf"\({text}\)"] if is_maths else text.split(" ")
        words[-1] += first
        words += others
    lines = words[:1]
    for word in words[1:]:
        if len(plain_label(f"{lines[-1]} {word}")) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [latex_text(line) for line in lines]


def needs_unicode_engine(latex: str) -> bool:
    """Return whether LaTeX holds letters, such as Chinese or Cyrillic ones, that pdfLaTeX's default fonts lack."""
    return any(char > _LAST_LATIN_LETTER and unicodedata.category(char) in ("Lo", "Lu", "Ll", "So") for char in latex)


def _text(text: str) -> str:
    escaped = "".join(_CHARACTERS.get(char, char) for char in unicodedata.normalize("NFC", text))
    escaped = re.sub("-(?=-)", "-{}", escaped)  # two hyphens would print as a dash
    return _SCRIPTS.sub(_script, escaped)


def _script(match: re.Match[str]) -> str:
    if match[1]:
        return "$^{" + "".join(RAISED[char] for char in match[1]) + "}$"
    return "$_{" + "".join(LOWERED[char] for char in match[2]) + "}$"


def _in_maths(char: str) -> str:
    return _CHARACTERS[char].strip("$") + " " if char in SYMBOLS.values() else char
