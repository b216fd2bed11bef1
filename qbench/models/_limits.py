"""The largest values that the models' options take.

Each lies far above real use. A slip such as depth=1000000000 is then refused at once, where it would otherwise
exhaust the memory or hang before any output.
"""

MOST_UNITS = 100_000  # in one layer: hidden units, filters, or the length of a filter
MOST_LAYERS = 10_000  # of a network or a circuit
MOST_CIRCUIT_WEIGHTS = 10_000_000  # in one argument of a user's circuit
MOST_RIDGES = 100_000
MOST_SEARCH_CALLS = 10_000  # of Bayesian optimisation
MOST_DEGREE = 1_000  # of a polynomial kernel
MOST_ROUNDS = 10_000_000  # of boosting
MOST_SHOTS = 100_000_000  # PennyLane holds every sample in memory
