"""The small files that once made the pipeline give a wrong number with no warning."""

import qbench
from tests.helpers.folders import CASES


def case_path(name):
    return CASES / f"{name}.csv"


def load_case(name, **options):
    return qbench.load_dataset("file", path=case_path(name), **options)
