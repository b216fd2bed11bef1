"""Users' programs, written against a release's Python names, print what they printed then."""

import runpy
from functools import partial

import pytest

from qbench._tables.results import Results
from qbench.scoring import statistics

# The rules of judging have been corrected since both releases. The first release's program runs under today's, which
# change these lines. That of 897b02c runs under its own, which verifying keeps, and holds every line to its figures.
REVISED = {"v1": ("finding:", "compare_runs:", "test over windows:", "claim: The QNN"), "v2": ()}


def words(line, number=float):
    def read(word):
        try:
            return number(float(word))
        except ValueError:
            return word

    return [read(word) for word in line.split()]


@pytest.mark.slow
@pytest.mark.parametrize("version", REVISED)
def test_a_program_prints_what_it_printed_with_its_release(version, enter_project, stored, capsys, monkeypatch):
    if version == "v2":
        monkeypatch.setattr(Results, "has_earlier_rules", True)
        monkeypatch.setattr(statistics.diebold_mariano, "__defaults__", (False,))
    enter_project(version)
    folder = stored(f"{version}/program")
    runpy.run_path(str(folder / "analysis.py"), run_name="__main__")
    printed, expected = capsys.readouterr().out.splitlines(), (folder / "output.txt").read_text().splitlines()
    assert [line.partition(":")[0] for line in printed] == [line.partition(":")[0] for line in expected]
    for found, line in zip(printed, expected, strict=True):
        if version == "v2" and line.startswith("comparison:"):  # a whole row of statistics.csv, which has gained mcs_p
            found = found.removesuffix(" None")
        if not line.startswith(REVISED[version]):
            assert words(found) == words(line, partial(pytest.approx, rel=1e-9, abs=0)), line
