"""The folders of the checkout that tests read."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests/cases"
STORED = ROOT / "tests/stored"
EXAMPLES = ROOT / "examples"
RESULTS = ROOT / "results"
