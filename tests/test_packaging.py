"""What pyproject.toml, constraints.txt, the scripts and the docs say about installing, held against each other."""

import re
import tomllib
from itertools import product

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from packaging.version import Version

from scripts import check_platforms
from tests.helpers.folders import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PINS = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]


def specifiers(lines, python):
    """Return the versions that these requirements allow on one version of Python, by package."""
    found = {}
    for requirement in map(Requirement, lines):
        if not requirement.marker or requirement.marker.evaluate({"python_version": python}):
            found[canonicalize_name(requirement.name)] = requirement.specifier
    return found


def libraries_whose_private_parts_are_used():
    page = (ROOT / "docs/architecture.md").read_text()
    rows = page.partition("| Library | File |\n")[2].partition("\n\n")[0].splitlines()[1:]
    names = [canonicalize_name(row.split("|")[1].strip()) for row in rows]
    return ["hydra-core" if name == "hydra" else name for name in names]


@pytest.mark.parametrize("python", check_platforms.PYTHONS)
def test_a_library_whose_private_parts_are_used_is_held_to_its_tested_minor_release(python):
    ranges, pins = specifiers(PROJECT["dependencies"], python), specifiers(PINS, python)
    libraries = libraries_whose_private_parts_are_used()
    assert "torch" in libraries
    for name in libraries:
        (pin,) = pins[name]
        major, minor = Version(pin.version).release[:2]
        others = [f"{major}.{minor - 1}.99" if minor else f"{major - 1}.99", f"{major}.{minor + 1}", f"{major + 1}.0"]
        assert pin.version in ranges[name], name
        assert list(ranges[name].filter(others)) == [], name


def test_every_python_and_every_extra_for_users_is_checked():
    allowed = SpecifierSet(PROJECT["requires-python"]).filter(f"3.{minor}" for minor in range(30))
    assert tuple(allowed) == check_platforms.PYTHONS
    assert set(PROJECT["optional-dependencies"]) == {*check_platforms.EXTRAS, "benchmark", "dev"}


def test_nothing_tells_a_user_to_install_the_other_projects_qbench_from_an_index():
    by_name = re.compile(r"""(?:pip install|uv add)(?: +-\S+)* +["']?qbench(?![\w./-]|(?:\[[\w,]+\])? *@)""")
    assert by_name.search('pip install -U "qbench[chronos]"')
    assert not by_name.search('pip install "qbench[chronos] @ git+https://example.org/qbench"')
    files = [*ROOT.glob("*.md"), ROOT / "Makefile"]
    for folder, suffix in product(("conf", "docs", "examples", "qbench"), ("html", "ipynb", "md", "py", "yaml")):
        files += (ROOT / folder).rglob(f"*.{suffix}")
    assert [file.name for file in files if by_name.search(file.read_text(encoding="utf-8"))] == []
