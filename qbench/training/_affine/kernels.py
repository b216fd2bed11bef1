"""The compiled loops around the two matrix products of an affine network's training step.

A batch has a row for each target of each window. The loops read it straight from `series[target, time]`, and are given
the times at which its windows start.
"""

import numpy as np

from qbench._compiler.jit import compiled


@compiled(allocates=True)
def rows_less_last(series: np.ndarray, starts: np.ndarray, lookback: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a batch's inputs `[row, lookback]`, each less its last value, and those last values."""
    rows = np.empty((len(starts) * len(series), lookback), series.dtype)
    lasts = np.empty(len(rows), series.dtype)
    for row in range(len(rows)):
        window, target = divmod(row, len(series))
        values = series[target, starts[window] :]
        last = lasts[row] = values[lookback - 1]
        for step in range(lookback):
            rows[row, step] = values[step] - last
    return rows, lasts


@compiled(allocates=True, fastmath={"reassoc", "contract"})
def squared_error_slopes(
    products: np.ndarray,
    lasts: np.ndarray,
    gain: np.ndarray,
    bias: np.ndarray,
    series: np.ndarray,
    starts: np.ndarray,
    factor: np.float32,
) -> tuple[float, np.ndarray, np.ndarray]:
    """Finish the forecasts from their `products[row, horizon]`, and overwrite those with the errors times `factor`.

    Returns:
        The sum of the squared errors, and the gradients that those slopes give the gain and the bias.
    """
    of_gain = np.zeros_like(gain)
    of_bias = np.zeros_like(bias)
    total = 0.0
    for row in range(len(products)):
        window, target = divmod(row, len(series))
        actual = series[target, starts[window] :]
        last = lasts[row]
        squares = np.float32(0)
        for step in range(len(bias)):
            error = products[row, step] + bias[step] + (gain[step] * last - actual[step])
            squares += error * error
            slope = products[row, step] = factor * error
            of_gain[step] += slope * last
            of_bias[step] += slope
        total += np.float64(squares)
    return total, of_gain, of_bias


@compiled(allocates=True, fastmath={"contract"})
def adam_step(
    weights: np.ndarray,
    gradient: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    steps: np.ndarray,
    rate: float,
    betas: tuple[float, float],
    epsilon: float,
) -> None:
    """Update one contiguous float32 array of weights, its two moments and its count of steps, as torch's Adam does."""
    steps[()] += 1
    beta1, beta2 = betas
    # Both corrections for the moments' bias are moved out of the loop, which leaves it one division.
    root = np.sqrt(1 - beta2 ** steps[()])
    size = np.float32(rate * root / (1 - beta1 ** steps[()]))
    floor = np.float32(epsilon * root)
    first_share, second_share, second_kept = np.float32(1 - beta1), np.float32(1 - beta2), np.float32(beta2)
    for index in range(weights.size):
        slope = gradient.flat[index]
        mean = first.flat[index] + first_share * (slope - first.flat[index])
        square = second_kept * second.flat[index] + second_share * slope * slope
        first.flat[index] = mean
        second.flat[index] = square
        weights.flat[index] -= size * mean / (np.sqrt(square) + floor)
