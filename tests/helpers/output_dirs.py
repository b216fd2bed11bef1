"""Reads what `output_dir=` leaves."""

import json


def result_in(folder):
    """Return the contents of a folder's result.json."""
    return json.loads((folder / "result.json").read_text())
