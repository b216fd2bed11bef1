"""The measure of memory that the benchmark reports."""

import subprocess
import sys

import numpy as np
import pytest

from tests.helpers.folders import ROOT

GROWS = """
from tests.helpers.processes import own_peak_memory
before = own_peak_memory()
b"x" * 200_000_000
print(own_peak_memory() - before)
"""


@pytest.mark.slow
def test_a_childs_peak_memory_is_its_own():
    np.ones(50_000_000)  # lifts this process's peak above any that the child reaches
    grown = int(subprocess.check_output([sys.executable, "-c", GROWS], cwd=ROOT))
    assert grown == pytest.approx(200e6, rel=0.1)
