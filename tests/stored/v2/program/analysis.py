"""A researcher's script for commit 897b02c. It runs in the folder that store.tar.gz unpacks to."""

from pathlib import Path

import numpy as np
import pandas as pd

import qbench
from qbench import config
from qbench.data.generators import lorenz, mackey_glass
from qbench.data.loading import load_series
from qbench.data.series import Series
from qbench.data.task import make_tasks
from qbench.errors import Incompatible, UserError
from qbench.fitting import pipeline
from qbench.fitting.forecasting import forecast_next
from qbench.fitting.storage import load_model, save_model
from qbench.models.least_squares import LeastSquares
from qbench.report.audit import audit
from qbench.report.comparison_figures import ranking
from qbench.report.figures import forecasts, loss_curves
from qbench.report.style import save_figure
from qbench.report.text import latex, markdown
from qbench.runs.record import Record
from qbench.scoring import statistics
from qbench.scoring.metrics import ErrorTotals
from qbench.scoring.verdicts import Spread, judge
from qbench.system.lookup import locate
from qbench.tables.cells import make_cells
from qbench.tables.claims import judge_claim
from qbench.tables.comparisons import make_comparisons
from qbench.tables.evidence import read_evidence
from qbench.tables.findings import Findings
from qbench.tables.pairs import compare_runs, median
from qbench.tables.planning import Results
from qbench.tables.request import Request
from qbench.tables.spec import Claim, load_table
from qbench.tables.summary import Summary

HERE = Path(__file__).parent


def show(label, *values):
    flat = [part for value in values for part in (value.ravel().tolist() if isinstance(value, np.ndarray) else [value])]
    print(f"{label}:", *(f"{value:.12g}" if isinstance(value, float) else value for value in flat))


def show_errors(label, metrics):
    show(label, *(part for name in ("mse", "rmse", "mae", "mape", "r2") for part in (name, metrics[name])))


# The API
frame = pd.read_csv("data/sales.csv", index_col="Date", parse_dates=True)
sales = qbench.load_dataset(frame, lookback=3, horizon=2)
ridge = qbench.fit("linear_ridge", sales)
show_errors("ridge", ridge.score(sales))
show("predict", ridge.predict(frame.to_numpy()[None, -3:]))
ridge.save("ridge")
ahead = qbench.load_model("ridge").forecast(frame)
show("forecast", ahead.index.name, *ahead.index.strftime("%d %B"), *ahead.columns, ahead.to_numpy())
bounded = ridge.forecast(frame, level=80, refit=True)
show("intervals after a refit", *bounded.columns, bounded.to_numpy())
glass = qbench.load_dataset("mackey_glass", n_points=120, split={"test": 20})
qnn = qbench.fit("qnn", glass, seed=1, depth=1, overrides=["trainer.epochs=2"])
show_errors("qnn", qnn.score(glass))
show("its curve", *(epoch["train_loss"] for epoch in qnn.fitted.model.history), qnn.fitted.model.n_parameters)
try:
    qbench.fit("no_such_model", sales)
except UserError:
    show("an unknown model", "refused")

# Configs and the pipeline, with a model of my own
folders = config.use_folders([HERE])
show("models", *(name in config.option_files("model", folders) for name in ("drift", "qnn", "no_such_model")))
settings = config.compose(
    ["model=drift", "dataset=mackey_glass", "dataset.n_points=120", "dataset.split.test=20"], folders
)
show("config", type(settings).__name__, settings["model"]["damping"], settings["trainer"]["epochs"], settings["seed"])
typed = config.run_config(["model=qnn", "seed=3"])
show("typed config", typed.model.name, typed.dataset.lookback, typed.protocol.trials, typed.seed)
series = load_series(settings["dataset"])
show("series", len(series), *series.channels, series.values[-2:], mackey_glass(30).values[-1], lorenz(30).values[-1])
outcome = pipeline.run(settings, series)
fitted = outcome.fits[0]
show_errors("drift", outcome.totals.metrics())
show("fitted", fitted.model.diagnostics["largest_change"], fitted.config["model"]["name"], fitted.layout.shape.lookback)
save_model(fitted, Path("drift"))
show("next", forecast_next(load_model(Path("drift")), series).to_numpy())
try:
    pipeline.check(settings, Series(np.hstack([series.values, series.values**2]), ("x", "y")))
    show("two channels", "taken")
except Incompatible:
    show("two channels", "refused")
task = make_tasks(series, settings)[0]
train, test = (task.layout.windows(task.values, rows) for rows in (task.train, task.test))
line = LeastSquares()
line.fit(train)
totals = ErrorTotals(task.layout.shape.targets)
totals.add(line.predict(test.inputs), test.targets)
show("windows", len(train), len(test), *test.inputs.shape, totals.n_windows)
show_errors("least squares", totals.metrics())
again, trials = pipeline.fit(settings, task)
totals = ErrorTotals(task.layout.shape.targets)
pipeline.score(again, test, totals)
show("fit and score", len(trials), totals.window_losses()[:3])

# Statistics
steps = np.arange(200.0)
first, second = np.sin(steps**2) ** 2, 1.3 * np.cos(0.7 * steps**2) ** 2
tests = [
    statistics.diebold_mariano(first, second, 1),
    statistics.across_seeds(first[:10].tolist(), second[:10].tolist()),
    statistics.wilcoxon(first[:12].tolist(), second[:12].tolist()),
]
for name, found, corrected in zip(("windows", "seeds", "settings"), tests, statistics.holm(tests), strict=True):
    show(f"test over {name}", found.direction, found.p_value, corrected.p_value)
show("skill and interval", statistics.skill(1.0, 4.0), *statistics.median_interval(first[:10].tolist()))
spread = Spread.of([1.0, 1.1, 1.3])
show("verdicts", spread.value, spread.low, spread.high, *(judge("rmse", x, spread, 0.1) for x in (0.5, 1.1, 2.0)))

# The store's runs and its table
folder = Path("outputs/tables/sales")
table = load_table("sales", config.use_folders(["own"]))
show("table", table.title, table.seeds, *(row.name for row in table.rows), table.label("qnn"), *table.budgets)
show("a shipped table", load_table("mackey-glass").published[""]["qnn"]["rmse"])
runs = {}
for run in pd.read_csv(folder / "runs.csv", dtype=str).itertuples():
    runs.setdefault((run.model, ""), []).append(Record(Path("outputs/runs") / run.key))
record = runs["qnn", ""][0]
show("record", record.result["n_test"], record.values["rmse"], len(record.history), record.window_losses()[:2])
show("its forecasts", *record.forecasts().columns, len(record.forecasts()))
results = Results(Request.parse(table, ["budget=quick"]), runs, {("qnn", "")})
show("results", *results.values("qnn", "", "mae"), median(results, "qnn", "", "rmse"))
for cell in make_cells(results):
    show("cell", cell.model, cell.metric, cell.published, cell.value, cell.low, cell.high, cell.n_seeds, cell.verdict)
for row in make_comparisons(results):
    show("comparison", *row)
show("compare_runs", *compare_runs(results, "qnn", "least_squares", ""))
mine = Claim(text="Persistence beats least squares.", model="persistence", against=["least_squares"])
for claim in [*table.claims, mine]:
    judgement = judge_claim(claim, results)
    show("claim", judgement.claim, judgement.verdict, judgement.evidence)
summary = Summary.load(folder / "table.json")
show("summary", summary.title, summary.command, *summary.caveats, len(summary.cells), *summary.figures)
show("its claims", *(f"{claim.verdict}: {claim.evidence}" for claim in summary.claims))
show("rendered", summary.title in markdown(summary), "Least squares" in latex(summary))
findings = Findings(results, [mine])
show("findings", *findings.ranked(""), findings.best_classical(""), *findings.of("qnn", "least_squares", ""))
show("with findings", judge_claim(mine, results, findings).verdict, len(make_comparisons(results, findings)))
evidence = read_evidence(folder / "evidence.zip")
show("evidence", evidence.checksum == summary.evidence, evidence.request.command, len(evidence.records))
show("its results", *evidence.results().values("qnn", "", "rmse"), evidence.records[0].window_losses()[:2])
show("audit", len(audit(folder).tables), len(audit(folder).differences))

# Figures
own = locate("drift_v2.errors_by_seed")(results, "By seed")
show("my figure", *(part for line in own.axes[0].lines for part in (line.get_label(), np.asarray(line.get_ydata()))))
save_figure(own, Path("by-seed.png"))
show("saved", Path("by-seed.png").read_bytes()[1:4].decode())
drawn = ranking(results, "Ranking", "rmse"), forecasts(results, "Forecasts", ["qnn"]), loss_curves(results, "Losses")
show("figures", *(type(figure).__name__ for figure in drawn), drawn[0].get_suptitle())
