"""Finds a stored run of a model whose module has since changed only in the table's metrics.

A run's key covers its model's whole module, so a metric written beside the model would otherwise train it again.
"""

import re
from dataclasses import replace
from pathlib import Path

from qbench import paths
from qbench._fitting.user_code import own_sources, stored_file
from qbench._runs.job import Job
from qbench._runs.key import code_checksum, effective_config, key_of
from qbench._runs.legacy_keys import legacy_code_checksums, stored_key
from qbench._tables.spec import TableSpec
from qbench.system._source_apart_from import is_same_apart_from
from qbench.system.sources import with_other_sources


def with_earlier_keys(jobs: list[Job], table: TableSpec) -> list[Job]:
    """Return the jobs of one config, with each that is not finished under the key of such a run if there is one."""
    functions: dict[str, list[str]] = {}
    for entry in table.declared_metrics.values():
        if entry.function and entry.function_object is None:
            module, _, name = entry.function.rpartition(".")
            functions.setdefault(module, []).append(name)
    if not functions or all(job.is_finished for job in jobs):
        return jobs
    for texts in _earlier_versions(jobs[0], functions):
        with with_other_sources(texts):
            checksum = code_checksum(jobs[0].config)
            legacy_checksums = legacy_code_checksums(jobs[0].config)
        jobs = [_under_key_of(job, checksum, legacy_checksums) for job in jobs]
    return jobs


def _earlier_versions(job: Job, functions: dict[str, list[str]]) -> list[dict[Path, bytes]]:
    """Return each stored version of the modules that hold both a job's model and metrics, if the model is the same."""
    sources = own_sources(job.config)
    shared = [module for module in sources if module in functions]
    if not shared:
        return []
    stored = set()
    for model_folder in (paths.home() / "runs").glob("*/model"):
        files = [stored_file(model_folder, module, sources[module].origin) for module in shared]
        if all(file.is_file() for file in files):
            stored.add(tuple(file.read_bytes() for file in files))

    def has_same_model(module: str, text: bytes) -> bool:
        elsewhere = [source.text.decode(errors="replace") for other, source in sources.items() if other != module]
        used = re.findall(r"\w+", " ".join([*elsewhere, repr(job.config.as_dict())]))
        return is_same_apart_from(functions[module], (text, sources[module].text), used)

    files = [Path(sources[module].origin) for module in shared]
    return [dict(zip(files, texts, strict=True)) for texts in sorted(stored) if all(map(has_same_model, shared, texts))]


def _under_key_of(job: Job, checksum: str, legacy_checksums: list[str]) -> Job:
    """Return the job as it was with code of these checksums, if that run is finished and its own is not."""
    if job.is_finished:
        return job
    effective = effective_config(job.config) | job.narrow_revisions
    key = stored_key(key_of(effective, job.data_checksum, checksum), effective, job.data_checksum, legacy_checksums)
    earlier = replace(job, key=key, code_checksum=checksum)
    return earlier if earlier.is_finished else job
