"""Identifies the code of a table's metric without importing it, and imports just that code when it is needed."""

from qbench._fitting.extra_metrics import with_function
from qbench._revisions import REVISIONS
from qbench.scoring._metric import MeanOfTerms, Metric
from qbench.system.sources import checksum, own_source, user_code
from qbench.system.stored_modules import Source, StoredModules


def metric_checksum(metric: Metric) -> str:
    """Return a hash of all that a metric's value depends on beside the forecasts.

    It is empty for a function that no file is known to hold, which therefore is computed every time.
    """
    if isinstance(metric, MeanOfTerms):
        formula = metric.name if metric.quantile is None else f"pinball {metric.quantile}"
        return checksum({"revision": REVISIONS["metrics"], "formula": formula})[:24]
    digests = _digests(metric)
    if not digests:
        return ""
    return checksum({"revision": REVISIONS["metrics"], "function": metric.function, "code": digests})[:24]


def with_present_code(metric: Metric) -> Metric:
    """Import a metric's function as its files now are, or raise `UserError`.

    A notebook may have imported an earlier version, whose values must not be kept under this one's checksum.
    """
    files = {name: own_source(name) for name in _digests(metric)}
    sources = {name: Source(file.read_bytes(), str(file)) for name, file in files.items() if file}
    if sources and isinstance(metric.function, str):
        return with_function(metric, StoredModules(sources).renamed(metric.function))
    return with_function(metric)


def _digests(metric: Metric) -> dict[str, str]:
    if not isinstance(metric.function, str):
        return {}
    return user_code([metric.function.rpartition(".")[0]]).digests
