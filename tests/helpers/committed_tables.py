"""Committed tables with only a few of their runs, which are quick to import into MLflow."""

from dataclasses import replace

from qbench._evidence.verify import Audited
from qbench._report.summary import Summary
from qbench._tables.evidence_file import read_evidence
from tests.helpers.folders import RESULTS


def committed(name, keep=lambda run: False):
    """Return a table as `audit` would, with the runs that `keep` accepts."""
    evidence = read_evidence(RESULTS / name / "evidence.zip")
    evidence = replace(evidence, records=[record for record in evidence.records if keep(record.run)])
    return Audited(RESULTS / name, Summary.load(RESULTS / name / "table.json"), evidence, [])
