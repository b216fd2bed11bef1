"""Editing a table's evidence, as a forger would."""

import hashlib
import json
import zipfile


def rewrite(file, change, checksum=False):
    """Apply `change` to the contents of evidence.json. With `checksum`, make every checksum fit the edit."""
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    contents = json.loads(members["evidence.json"])
    change(contents)
    members["evidence.json"] = json.dumps(contents).encode()
    if checksum:
        members["sha256.txt"] = hashlib.sha256(members["evidence.json"] + members["window_losses.npy"]).hexdigest()
        summary = json.loads(file.with_name("table.json").read_text())
        file.with_name("table.json").write_text(json.dumps({**summary, "evidence": members["sha256.txt"]}))
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
