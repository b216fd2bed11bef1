"""Revisions that enter the keys of only those runs whose results a fix may have changed.

Raising a number in `qbench/_revisions.py` trains every run of that part again. These look at a run's data or code, so
that all the others, the committed results among them, are still reused.
"""
