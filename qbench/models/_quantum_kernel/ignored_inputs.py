"""Finds the inputs that have no effect on the state that a feature map prepares."""

import numpy as np

from qbench import FeatureMap

N_ROWS_TRIED = 4


def ignored_inputs(feature_map: FeatureMap, rows: np.ndarray) -> list[int]:
    """Return the columns of `rows[sample, input]` that can be set to their least or greatest value with no effect.

    Only a few rows are tried. A constant column cannot be tested, so it is not returned.
    """
    states_of = feature_map.density_matrices if feature_map.is_mixed else feature_map.states
    tried = rows[np.linspace(0, len(rows) - 1, N_ROWS_TRIED).astype(int)]

    def is_ignored(column: int) -> bool:
        lowered, raised = tried.copy(), tried.copy()
        lowered[:, column], raised[:, column] = rows[:, column].min(), rows[:, column].max()
        try:
            return np.array_equal(states_of(lowered), states_of(raised))
        except Exception:  # the changed rows left the domain of the user's function, so it reads that column
            return False

    return [column for column in range(rows.shape[1]) if np.ptp(rows[:, column]) > 0 and is_ignored(column)]
