r"""Maths in a label, which stands between `\(` and `\)`: finding it, and writing it in plain Unicode.

A dollar sign never starts maths, since users' columns have names such as "$ per barrel".
"""

# ruff: noqa: RUF001, RUF002  (the mathematical signs are meant)

import re
import unicodedata

_MATHS = re.compile(r"\\\((.+?)\\\)", re.DOTALL)
# One argument of a command: a group with no group inside it, or a single character.
_ARGUMENT = r"\s*(\{[^{}]*\}|[^\s{}\\])"
_SUPERSCRIPTS = dict(zip("0123456789+-=()niT", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵀ", strict=True))
_SUBSCRIPTS = dict(zip("0123456789+-=()", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎", strict=True))
_ACCENTS = {"hat": "\u0302", "tilde": "\u0303", "bar": "\u0304", "dot": "\u0307"}
_FONTS = "mathrm|mathbf|mathit|mathsf|mathtt|mathcal|mathbb|boldsymbol|operatorname|textrm|text|left|right"
_SMALL_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon"
_SMALL_GREEK += " phi chi psi omega"
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_SIGNS = (
    "times × cdot · pm ± leq ≤ geq ≥ neq ≠ approx ≈ sim ∼ infty ∞ to → leftarrow ← otimes ⊗ oplus ⊕ dagger † "
    "langle ⟨ rangle ⟩ ell ℓ hbar ℏ partial ∂ nabla ∇ sum ∑ prod ∏ in ∈ ldots … surd √"
)


def _symbols() -> dict[str, str]:
    symbols = dict(zip(_SIGNS.split()[::2], _SIGNS.split()[1::2], strict=True))
    for case, names in (("small", _SMALL_GREEK), ("capital", _CAPITAL_GREEK)):
        for name in names.split():
            symbols[name] = unicodedata.lookup(f"greek {case} letter {name.lower().replace('lambda', 'lamda')}")
    return symbols


# The character that each of LaTeX's commands prints.
SYMBOLS = _symbols()
_SYNONYMS = {"le": "leq", "ge": "geq", "ne": "neq", "rightarrow": "to", "dots": "ldots", "sqrt": "surd"}
_SYNONYMS |= {"varepsilon": "epsilon", "varphi": "phi", "vartheta": "theta"}
# The plain character that each raised or lowered one stands for.
RAISED = {raised: plain for plain, raised in _SUPERSCRIPTS.items()}
LOWERED = {lowered: plain for plain, lowered in _SUBSCRIPTS.items()}


def split_maths(label: str) -> list[tuple[str, bool]]:
    """Cut a label into pieces, each with whether it is maths. Maths whose braces do not match stays text."""
    pieces = []
    start = 0
    for match in _MATHS.finditer(label):
        if _braces_match(match[1]):
            pieces += [(label[start : match.start()], False), (match[1], True)]
            start = match.end()
    pieces.append((label[start:], False))
    return [(text, is_maths) for text, is_maths in pieces if text]


def plain_label(label: str) -> str:
    r"""Return a label as the terminal, Markdown and figures show it: `QNN, \(\gamma=10^{-2}\)` as `QNN, γ=10⁻²`."""
    return "".join(_in_unicode(text) if is_maths else text for text, is_maths in split_maths(label))


def _braces_match(maths: str) -> bool:
    depth = 0
    for char in re.sub(r"\\.", "", maths):
        depth += {"{": 1, "}": -1}.get(char, 0)
        if depth < 0:
            return False
    return depth == 0


def _in_unicode(maths: str) -> str:
    text = re.sub(rf"\\(?:{_FONTS})(?![A-Za-z])\s*(?:\{{([^{{}}]*)\}})?", lambda match: match[1] or "", maths)
    text = re.sub(r"\\[,;: ]|~", " ", text).replace(r"\!", "")
    text = re.sub(r"\\sqrt\s*(\{[^{}]*\})", lambda match: "√" + _bracketed(match[1]), text)
    text = re.sub(r"\\([A-Za-z]+)", lambda match: SYMBOLS.get(_SYNONYMS.get(match[1], match[1]), match[0]), text)
    text = re.sub(
        rf"\\({'|'.join(_ACCENTS)}){_ARGUMENT}", lambda match: match[2].strip("{}") + _ACCENTS[match[1]], text
    )
    text = re.sub(rf"(?<!\\)([_^]){_ARGUMENT}", _script, text)
    text = re.sub(rf"\\[dt]?frac{_ARGUMENT}{_ARGUMENT}", lambda match: "/".join(map(_bracketed, match.groups())), text)
    # What is left of a command is its name, which is right for \log or \%.
    text = re.sub(r"\\(.)|[{}]", lambda match: match[1] or "", text)
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _script(match: re.Match[str]) -> str:
    """Raise or lower a script, or keep its `^` or `_` if Unicode lacks one of its characters."""
    forms = _SUPERSCRIPTS if match[1] == "^" else _SUBSCRIPTS
    script = match[2].strip("{}")
    if all(char in forms for char in script):
        return "".join(forms[char] for char in script)
    return match[1] + _bracketed(script)


def _bracketed(argument: str) -> str:
    text = argument.strip("{}")
    return text if text.isalnum() or len(text) == 1 else f"({text})"
