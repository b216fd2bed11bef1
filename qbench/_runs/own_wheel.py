"""Packs the running qbench into a wheel, which goes with every stored model.

A model's requirements cannot name qbench: on PyPI that name belongs to another project, and a path is of no use on
another machine. The wheel is written directly, since an installed qbench has no sources for a build tool to read.
"""

import base64
import hashlib
import io
import shutil
import tomllib
import zipfile
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from qbench import __version__, paths
from qbench.system.atomic import atomic_file

WHEELS = "wheels"  # within a model's folder, as in MLflow's own models that have wheels
FILE_KINDS = (".py", ".typed", ".json", ".yaml", ".html", ".css", ".js")


class _Wheel(NamedTuple):
    """The version of the wheel, and its files by name."""

    version: str
    files: dict[str, bytes]


def wheel_path() -> str:
    """Return the wheel's path within a model's folder.

    Its version ends in a hash of its contents, since MLflow reuses an environment whose requirements read the same.
    """
    return f"{WHEELS}/qbench-{_contents().version}-py3-none-any.whl"


def add_wheel(model_folder: Path) -> None:
    """Put the wheel into a model's folder. It is packed once for each home, and all the models there share it."""
    packed = paths.home() / "cache" / wheel_path()
    if not packed.is_file():
        with atomic_file(packed) as stream:
            stream.write(_packed())
    link_or_copy(packed, model_folder / wheel_path())


def link_or_copy(source: Path, target: Path) -> None:
    """Make `target` a hard link to `source`, which takes no room, or else a copy of it."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:  # another disk, a disk without links, or too many of them
        shutil.copyfile(source, target)


@cache
def _contents() -> _Wheel:
    folders = {"qbench": paths.PACKAGE} | {f"qbench/{name}": paths.shipped(name) for name in ("conf", "datasets")}
    files = {}
    for prefix, folder in folders.items():
        for file in sorted(folder.rglob("[!.]*")):
            if file.suffix in FILE_KINDS and file.is_file():
                files[f"{prefix}/{file.relative_to(folder).as_posix()}"] = file.read_bytes()
    dependencies, licence = _dependencies_and_licence()
    digest = hashlib.sha256(" ".join(dependencies).encode())
    for name in sorted(files):
        digest.update(name.encode() + files[name])
    version = f"{__version__}+h{digest.hexdigest()[:12]}"
    fields = ["Metadata-Version: 2.1", "Name: qbench", f"Version: {version}"]
    fields += [f"Requires-Dist: {line}" for line in dependencies]
    described = {
        "METADATA": "\n".join(fields) + "\n",
        "WHEEL": "Wheel-Version: 1.0\nGenerator: qbench\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": "[console_scripts]\nqbench = qbench.cli:main\n",
        "licenses/LICENSE": licence,
    }
    files |= {f"qbench-{version}.dist-info/{name}": text.encode() for name, text in described.items()}
    return _Wheel(version, files)


def _dependencies_and_licence() -> tuple[list[str], str]:
    """Read both from the checkout that holds qbench, or else from what its installer recorded."""
    checkout = paths.PACKAGE.parent
    if (checkout / "pyproject.toml").is_file():
        project = tomllib.loads((checkout / "pyproject.toml").read_text(encoding="utf-8")).get("project", {})
        if project.get("name") == "qbench":
            licence = checkout / "LICENSE"
            return project["dependencies"], licence.read_text(encoding="utf-8") if licence.is_file() else ""
    for installed in metadata.distributions(name="qbench"):
        required = [line for line in installed.requires or [] if "extra ==" not in line]
        return required, installed.read_text("licenses/LICENSE") or ""
    return [], ""


@cache
def _packed() -> bytes:
    version, files = _contents()
    record = f"qbench-{version}.dist-info/RECORD"
    lines = []
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
        lines.append(f"{name},sha256={digest},{len(content)}\n")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in {**files, record: "".join([*lines, f"{record},,\n"]).encode()}.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16  # a file that anyone may read
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
