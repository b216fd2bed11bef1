"""Usage: python -m scripts.benchmark [speed | peers | reliability | a section's name]..., on an idle machine."""

import json
import platform
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import joblib
from llvmlite import binding

from qbench import paths
from qbench.errors import MissingData
from qbench.system.atomic import write_text
from scripts.benchmark import (
    against_jax,
    command_times,
    fixed_features,
    networks,
    opponents,
    peers,
    python_tables,
    reliability,
    scaling,
    solvers,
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
        opponents.long_series,
        fixed_features.reservoir,
        fixed_features.more_rows,
        fixed_features.shared_features,
        fixed_features.volatility,
        python_tables.compare_overhead,
        command_times.table_times,
        command_times.busy_neighbour,
        command_times.live_logging,
        command_times.committed_ui,
    ),
    "peers": (peers.peers,),
    "reliability": (
        reliability.crowd,
        reliability.kills,
        reliability.outage,
        workers.throughput,
        reliability.large_store,
    ),
}
PLOTS = {"speed": "scaling", "peers": "peers"}
MET = {True: "met", False: "**missed**", None: ""}


def line(figure: Figure) -> str:
    """Write a figure as a row of a Markdown table."""
    return f"| {figure.what} | {figure.measured} | {figure.target} | {MET[figure.met]} |"


def write_page(suite: str, folder: Path) -> None:
    """Write a suite's page from the saved figures of its sections, whenever each was measured."""
    machine = f"{joblib.cpu_count()} cores, {binding.get_host_cpu_name()}, Python {platform.python_version()}"
    page = [f"# {suite.capitalize()}", "", f"`make benchmark ARGS={suite}` on {machine}.", ""]
    page += ["| What | Measured | Target | |", "|---|---|---|---|"]
    for section in SUITES[suite]:
        file = folder / "sections" / f"{section.__name__}.json"
        if file.exists():
            page += [line(Figure(*entry)) for entry in json.loads(file.read_text())]
    if suite in PLOTS:
        page += ["", f"![{PLOTS[suite]}]({PLOTS[suite]}.png)"]
    write_text(folder / f"{suite}.md", "\n".join(page) + "\n")


def measure(section: Callable[[Path], list[Figure]]) -> list[Figure]:
    """Run a section in a scratch folder. NumPy's truth values become Python's, which JSON can hold."""
    with tempfile.TemporaryDirectory() as scratch:
        figures = section(Path(scratch))
    return [figure if figure.met is None else figure._replace(met=bool(figure.met)) for figure in figures]


def main(names: list[str]) -> int:
    """Measure the named suites and sections, and return 1 if a target is missed."""
    known = list(SUITES)
    for sections in SUITES.values():
        known += [section.__name__ for section in sections]
    if unknown := set(names) - set(known):
        sys.exit(f"Unknown section {min(unknown)}. Known: {', '.join(known)}.")
    folder = paths.home() / "benchmark"
    missed = False
    for suite, sections in SUITES.items():
        for section in sections:
            if suite not in names and section.__name__ not in names:
                continue
            try:
                figures = measure(section)
            except MissingData as error:
                print(f"Skipped {section.__name__}: {error}")
                continue
            print("\n".join(map(line, figures)), flush=True)
            missed |= any(figure.met is False for figure in figures)
            write_text(folder / "sections" / f"{section.__name__}.json", json.dumps(figures))
            write_page(suite, folder)
    print(f"Written to {folder}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["speed", "peers"]))
