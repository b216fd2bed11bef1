"""The `qbench` command. It imports nothing heavy until a subcommand needs it."""

import argparse
import errno
import importlib
import keyword
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from qbench import __version__
from qbench.commands.hydra_flags import add_hydra_flags
from qbench.errors import RunFailed, UserError
from qbench.system._credentials import without_credentials
from qbench.system._interrupts import noting_interrupts
from qbench.system.threads import collect_rarely, skip_last_collection, wait_quietly

EXAMPLES = """examples:
  qbench reproduce mackey-glass
  qbench reproduce compare dataset=file dataset.path=prices.csv dataset.target=Close
  qbench run dataset=lorenz model=qnn trainer.epochs=20
  qbench run -m model=qnn,mlp seed=0,1,2 hydra/launcher=joblib

environment:
  QBENCH_HOME          where runs, tables and the MLflow store are kept (default ./outputs)
  QBENCH_DATA_MIRROR   an offline folder of datasets
  MLFLOW_TRACKING_URI  another MLflow store or server

shell completion:
  eval "$(qbench -sc install=bash)"      or zsh, or fish"""
COMPLETION_FLAGS = ("-sc", "--shell-completion")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    return _parser_and_commands()[0]


def _parser_and_commands() -> tuple[argparse.ArgumentParser, list[str]]:
    parser = argparse.ArgumentParser(
        prog="qbench",
        description="Regenerate and judge the tables of six papers on quantum time-series forecasting.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"qbench {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="command")
    names = []

    def command(name: str, summary: str, *positionals: tuple[str, str], overrides: str = "") -> argparse.ArgumentParser:
        """Add a subcommand. `positionals` are names with their help, and `overrides` is the help for `key=value`."""
        names.append(name)
        # Hydra writes the help of `run`.
        sub = commands.add_parser(name, help=summary, description=summary, add_help=name != "run")
        for argument, meaning in positionals:
            sub.add_argument(argument, help=meaning)
        if overrides:
            sub.add_argument("overrides", nargs="*", default=[], metavar="key=value", help=overrides)
        if overrides or name in ("list", "data"):
            sub.add_argument(
                "--config-dir", "-cd", action="append", default=[], metavar="DIR", help="your own configs and code"
            )
        return sub

    run = command("run", "fit and score one model, or a sweep", overrides="Hydra overrides: dataset=lorenz model=qnn")
    add_hydra_flags(run)
    reproduce = command(
        "reproduce",
        "regenerate a table, reusing finished runs",
        ("table", "see `qbench list`"),
        overrides="seeds=N budget=quick protocol=fair models=[a,b] settings=[a,b] figure_format=pdf, "
        "or any override of its runs",
    )
    reproduce.add_argument(
        "--from",
        dest="from_folder",
        type=Path,
        metavar="FOLDER",
        help="take the runs that the evidence in this folder has, such as results, and train only the others",
    )
    run_id = ("run_id", "an MLflow run id")
    forecast = command(
        "forecast",
        "write the values that follow a file, from a stored model",
        run_id,
        ("file", "the series so far"),
        overrides="options for reading the file, such as dataset.date_order=dmy",
    )
    forecast.add_argument("-o", "--output", type=Path, help="a CSV file to write (default: standard output)")
    forecast.add_argument("--level", nargs="+", default=[], metavar="PERCENT", help="add intervals, such as 80 95")
    forecast.add_argument("--refit", action="store_true", help="first fit the model again, on all rows of the file")
    forecast.add_argument("--plot", type=Path, metavar="FILE", help="draw the history, forecast and intervals")
    command(
        "hardware",
        "evaluate a stored quantum model with finite shots and with noise",
        run_id,
        overrides="shots=[100,1000] depolarising=[0.001,0.01] windows=500 repeats=5",
    )
    command("list", "name the datasets, models, tables and other options")
    data = command("data", "show or fetch the datasets, or build a solar station's series")
    data.add_argument("name", nargs="?", help="a dataset card to fetch, `all`, or `bsrn` to build a station")
    data.add_argument("--station", metavar="CODE")
    data.add_argument("--folder", type=Path, help="of .dat.gz, .tab or SURFRAD daily files")
    data.add_argument("--start", metavar="YYYY-MM", help="first month to take from the BSRN archive")
    data.add_argument("--end", metavar="YYYY-MM", help="last month")
    report = command("report", "put the stored tables and their claims on one HTML page")
    report.add_argument("--fallback", type=Path, action="append", default=[], help="a folder of tables to fill in from")
    ui = command("ui", "browse the runs in MLflow, on 127.0.0.1")
    ui.add_argument("--port", type=int, default=5000)
    ui.add_argument("--committed", type=Path, metavar="FOLDER", help="import these results too, the first time")
    export = command("export", "copy rendered tables, with their evidence, to a folder that a paper can ship")
    export.add_argument("folder", type=Path)
    export.add_argument("tables", nargs="*", help="such as lorenz or lorenz-fair (default: all)")
    verify = command("verify", "recompute exported tables and claims from their evidence; exit 1 on a difference")
    verify.add_argument("folder", type=Path, help="such as results")
    verify.add_argument("--replay", metavar="N|all", help="also train N sampled runs again, and compare them")
    verify.add_argument(
        "--config-dir", "-cd", action="append", default=[], metavar="DIR", help="code that a replay may run"
    )
    load = command("import", "load exported tables and their runs into MLflow, marked as committed")
    load.add_argument("folder", type=Path, help="such as results")
    return parser, names


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit code: 2 for a mistake, 1 for a failure, and 130 after Ctrl-C."""
    wait_quietly()
    collect_rarely()
    if argv is None:  # the process is this command's own
        skip_last_collection()
    try:
        with noting_interrupts():
            return _dispatch(sys.argv[1:] if argv is None else argv)
    except UserError as error:
        return _fail(str(error), 2)
    except RunFailed as error:
        return _fail(str(error), 1)
    except BrokenPipeError:  # as under `| head`; Python's last flush of the output must not fail too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        if error.errno == errno.ENOSPC:
            return _fail(f"{error}. Free some space; the same command carries on from what has finished.", 1)
        return _fail(f"{error}.", 1)
    except KeyboardInterrupt:
        return _fail("Interrupted. The same command carries on from what has finished.", 130)


def _dispatch(argv: Sequence[str]) -> int:
    parser, command_names = _parser_and_commands()
    if set(argv[:2]) & set(COMPLETION_FLAGS):
        from qbench.commands.completion import complete

        return complete([word for word in argv if word not in ("run", *COMPLETION_FLAGS)], command_names)
    arguments, strays = parser.parse_known_args(argv)
    if strays and (not hasattr(arguments, "overrides") or any(stray.startswith("-") for stray in strays)):
        parser.error(f"unrecognized arguments: {' '.join(strays)}")
    if strays:  # overrides on both sides of a flag
        arguments.overrides = [*arguments.overrides, *strays]
    if arguments.command is None:
        parser.print_help()
        return 0
    module = f"{arguments.command}_" if keyword.iskeyword(arguments.command) else arguments.command
    return importlib.import_module(f"qbench.commands.{module}").main(arguments)


def _fail(message: str, code: int) -> int:
    print(f"qbench: {without_credentials(message)}", file=sys.stderr)
    return code
