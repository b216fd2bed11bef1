"""Usage: python -m scripts.benchmark [speed | reliability | a section's name]...  Run it on an idle machine."""

import json
import platform
import sys
import tempfile
from pathlib import Path

import joblib
from llvmlite import binding

from qbench import paths
from qbench.errors import MissingData
from qbench.system.atomic import write_text
from scripts.benchmark import (
    against_jax,
    networks,
    opponents,
    scaling,
    solvers,
    starting,
    sweeps,
    torch_layers,
    workers,
)
from scripts.benchmark.measuring import Figure

SUITES = {
    "speed": (
        networks.qnn,
        networks.qultsf,
        torch_layers.own_qlstm,
        torch_layers.growth,
        scaling.scaling,
        solvers.kernel,
        solvers.vqls,
        against_jax.jax_epochs,
        against_jax.jax_steps,
        opponents.many_series,
        opponents.each_channel,
        starting.table_times,
        starting.busy_neighbour,
        starting.live_logging,
        starting.committed_ui,
    ),
    "reliability": (sweeps.crowd, sweeps.kills, sweeps.outage, workers.throughput, sweeps.large_store),
}


def line(figure: Figure) -> str:
    met = {True: "met", False: "**missed**", None: ""}[figure.met]
    return f"| {figure.what} | {figure.measured} | {figure.target} | {met} |"


def write_page(suite: str, folder: Path) -> None:
    files = [folder / "sections" / f"{section.__name__}.json" for section in SUITES[suite]]
    figures = [Figure(*entry) for file in files if file.exists() for entry in json.loads(file.read_text())]
    machine = f"{joblib.cpu_count()} cores, {binding.get_host_cpu_name()}, Python {platform.python_version()}"
    page = [f"# {suite.capitalize()}", "", f"`make benchmark ARGS={suite}` on {machine}.", ""]
    page += ["| What | Measured | Target | |", "|---|---|---|---|", *map(line, figures)]
    write_text(folder / f"{suite}.md", "\n".join(page + ["", "![scaling](scaling.png)"] * (suite == "speed")) + "\n")


def main(names: list[str]) -> int:
    known = [*SUITES, *(section.__name__ for sections in SUITES.values() for section in sections)]
    if unknown := set(names) - set(known):
        sys.exit(f"Unknown section {min(unknown)}. Known: {', '.join(known)}.")
    folder, missed = paths.home() / "benchmark", False
    for suite, sections in SUITES.items():
        for section in (section for section in sections if {suite, section.__name__} & set(names)):
            try:
                with tempfile.TemporaryDirectory() as scratch:
                    figures = [f._replace(met=f.met if f.met is None else bool(f.met)) for f in section(Path(scratch))]
            except MissingData as error:
                print(f"Skipped {section.__name__}: {error}")
                continue
            print("\n".join(map(line, figures)), flush=True)
            missed |= any(figure.met is False for figure in figures)
            write_text(folder / "sections" / f"{section.__name__}.json", json.dumps(figures))
            write_page(suite, folder)
    print(f"Written to {folder}")
    return int(missed)


sys.exit(main(sys.argv[1:] or ["speed"]))
