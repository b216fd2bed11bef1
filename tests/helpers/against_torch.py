"""Running a torch function on the kernels, to compare it with torch at the values where implementations differ."""

import itertools
import math

import torch

from qbench._compiler.torch_function import Simulator
from qbench._compiler.tracing.graph import NeedsFloat64
from qbench._compiler.tracing.tracer import Tracer

# The type of the arguments, and the precision of the tape that is tried first.
PRECISIONS = [(torch.float32, torch.float32), (torch.float32, torch.float64), (torch.float64, torch.float64)]


def special_values(dtype):
    """List zeros, ties, exact multiples, the edges of domains, tiny and huge numbers, infinities and NaN."""
    limits = torch.finfo(dtype)
    sizes = [0, 0.1, 0.25, 0.3, 0.35, 0.5, 0.7, 1, 1.5, 2, 2.5, 3, 6, 8, 17, 20, 30, 1000, math.pi / 2, math.pi]
    sizes += [0.5 - limits.eps / 4, 1 - limits.eps / 2, 1 + limits.eps, 1 / limits.eps + 1, 2**29]
    sizes += [limits.tiny / 8, limits.tiny, 1e-30, 1e-10, 1e-6, 1e-3, 9e5, 1.7e9, 1e15, 1e30, limits.max]
    sizes += [math.log(limits.max) - 0.1, math.log(limits.max) + 0.1, math.inf]
    positive = torch.tensor(sizes, dtype=dtype)
    return torch.cat([positive, -positive, torch.tensor([math.nan], dtype=dtype)])


def combinations(values, n_arguments):
    """Return a row for each way to give the values to so many arguments."""
    return values[torch.tensor(list(itertools.product(range(len(values)), repeat=n_arguments)))]


def on_kernels(function, rows, tape_type):
    """Trace a function of one row, and return its flattened results for all rows. Raises `Untraceable` as they do."""
    tracer = Tracer(tape_type)
    leaves = tracer.graph.leaves(rows.shape[1:], True)
    example = tracer.tensor(leaves, torch.linspace(1.1, 1.9, rows.shape[1], dtype=rows.dtype))
    result = tracer.run(lambda: function(example))
    try:
        simulator = Simulator(tracer.graph, leaves.flat(), [], tracer.read(result).flat())
    except NeedsFloat64:
        return on_kernels(function, rows, torch.float64)
    return simulator.expectations(rows.to(tape_type), torch.zeros(0, dtype=tape_type))


def with_gradient(run, rows):
    """Return the results of `run(rows)`, and the gradient of a sum that weighs a row's results differently."""
    rows = rows.clone().requires_grad_()
    results = run(rows).reshape(len(rows), -1)
    if not results.requires_grad:
        return results, torch.zeros_like(rows)
    weights = torch.linspace(0.75, 0.25, results.shape[1], dtype=results.dtype).expand(results.shape)
    return results.detach(), torch.autograd.grad(results, rows, weights)[0]
