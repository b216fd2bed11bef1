"""The cache of compiled kernels, and the private options of Numba that `jit.py` relies on."""

import ast
import errno
import os
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import numba
import pytest

from qbench._compiler import jit
from qbench.paths import PACKAGE
from qbench.system._quiet import quietly

CONSTANT = 0x12345678  # easy to find in machine code
CHECK_IN_A_NEW_PROCESS = """
import torch
from qbench._compiler import kernels
from qbench.quantum.variational import amplitude_circuit
from tests.helpers.against_pennylane import assert_equals_pennylane
torch.set_num_threads(1)
assert_equals_pennylane(amplitude_circuit(6, 2, "strong"), 21, torch.float32, tolerance=3e-5)
print(sum(kernels.forward.stats.cache_hits.values()), sum(kernels.forward.stats.cache_misses.values()))
"""


def imported_files(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("qbench."):
            module = PACKAGE.joinpath(*node.module.split(".")[1:])
            if module.is_dir():
                yield from (module / f"{alias.name}.py" for alias in node.names)
            else:
                yield module.with_suffix(".py")


def test_the_cache_follows_every_file_that_is_compiled_into_a_kernel():
    with_kernels = {file for file in PACKAGE.rglob("*.py") if "\n@compiled(" in file.read_text()}
    needed = with_kernels.union(*map(imported_files, with_kernels))
    assert {PACKAGE / name for name in jit.KERNEL_SOURCES} == needed, "Bring jit.KERNEL_SOURCES up to date."


@pytest.fixture
def new_process(tmp_path, monkeypatch):
    """Keep all caches in this test's folder, and give a function that runs a small kernel as a new process would.

    It returns whether the kernel came from a cache.
    """
    monkeypatch.setattr(jit, "PACKAGE", tmp_path / "package")
    monkeypatch.setattr(jit, "KERNEL_SOURCES", ())
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))

    def forget():
        jit._cache_folders.cache_clear()
        jit._announce_compiling.cache_clear()

    def run(number=1):
        forget()
        kernel = jit.compiled(allocates=True)(add_a_constant)
        assert kernel(number) == number + CONSTANT
        return bool(kernel.stats.cache_hits)

    yield run
    forget()


def add_a_constant(x):
    return x + CONSTANT


def make_read_only(monkeypatch, *folders):
    """Refuse new files below some folders. Their permissions would not stop the root user."""
    make = tempfile.TemporaryFile

    def make_unless_refused(dir):
        if any(dir.is_relative_to(folder) for folder in folders):
            raise PermissionError(dir)
        return make(dir=dir)

    monkeypatch.setattr(tempfile, "TemporaryFile", make_unless_refused)


def test_the_first_compilation_is_announced_once_and_a_cached_one_is_not(new_process, capsys):
    with quietly():
        assert not new_process()
        jit.compiled(allocates=True)(add_a_constant)(0.5)
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("compiling its kernels")) == ("", 1)
    assert [new_process(), new_process(0.5)] == [True, True], "Numba's caches have changed. See jit._KernelCache."
    assert capsys.readouterr() == ("", "")


def test_one_worker_of_a_command_announces_it_for_all(new_process, capsys, monkeypatch):
    monkeypatch.setattr("multiprocessing.parent_process", lambda: SimpleNamespace(pid=1))
    assert [new_process(), new_process(0.5)] == [False, False]
    assert capsys.readouterr().err.count("compiling its kernels") == 1


DAMAGE = {
    "cut": lambda content: content[: len(content) // 2],
    "empty": lambda content: b"",
    "garbage": lambda content: content[::-1],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"], ids=["index", "data"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_file_is_rebuilt(damage, suffix, new_process, tmp_path):
    new_process()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [new_process(), new_process()] == [False, True]


def test_machine_code_that_has_changed_on_disk_is_not_run(new_process, tmp_path):
    new_process()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(file.read_bytes().replace(CONSTANT.to_bytes(4, "little"), bytes(4)))
    assert [new_process(), new_process()] == [False, True]


def test_a_read_only_install_is_read_and_the_next_writable_folder_is_written(new_process, tmp_path, monkeypatch):
    new_process()
    make_read_only(monkeypatch, tmp_path / "package")
    assert [new_process(), new_process(0.5), new_process(0.5)] == [True, False, True]
    make_read_only(monkeypatch, tmp_path / "user")
    assert [new_process(1j), new_process(1j)] == [False, True]
    homes = sorted(file.relative_to(tmp_path).parts[0] for file in tmp_path.rglob("*.nbc"))
    assert homes == ["package", f"qbench-cache-{os.getuid()}", "user"]


def test_with_no_folder_of_its_own_each_process_compiles_and_says_so(new_process, tmp_path, monkeypatch, capsys):
    make_read_only(monkeypatch, tmp_path / "package", tmp_path / "user")
    open_to_all = tmp_path / f"qbench-cache-{os.getuid()}"
    open_to_all.mkdir()
    open_to_all.chmod(0o777)
    assert [new_process(), new_process()] == [False, False]
    assert capsys.readouterr().err.count("Set NUMBA_CACHE_DIR") == 2


def test_a_full_disk_does_not_stop_a_kernel(new_process, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", fail)
    assert [new_process(), new_process()] == [False, False]


@pytest.mark.parametrize("allocates", [False, True])
def test_numba_still_has_the_private_options(allocates):
    kernel = jit.compiled(allocates)(lambda x: x)
    flags = kernel.targetdescr.options.parse_as_flags(numba.core.compiler.Flags(), kernel.targetoptions)
    found = flags.nrt, flags.no_cpython_wrapper, flags.no_cfunc_wrapper
    assert found == (allocates, not allocates, True), "Numba's private options have changed. See jit.compiled."


@pytest.mark.slow
def test_kernels_are_right_on_a_generic_cpu_and_are_cached_between_processes(tmp_path):
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command, folder = [sys.executable, "-c", CHECK_IN_A_NEW_PROCESS], os.getcwd()
    hits_and_misses = [subprocess.check_output(command, env=environment, cwd=folder, text=True) for _ in range(2)]
    assert hits_and_misses == ["0 1\n", "1 0\n"]
