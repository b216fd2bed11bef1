"""The cache of compiled kernels, and the private options of Numba that `jit.py` relies on."""

import ast
import os
import subprocess
import sys

import numba
import pytest

from qbench._compiler import jit, kernels
from qbench.paths import PACKAGE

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


def test_numba_caches_a_kernel_in_the_folder_that_was_set_when_it_was_decorated():
    folder = jit._cache_folder()
    assert kernels.forward.stats.cache_path.startswith(folder), "Numba no longer reads config.CACHE_DIR. See jit.py."
    assert folder != numba.config.CACHE_DIR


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
