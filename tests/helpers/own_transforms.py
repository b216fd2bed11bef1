"""Transforms as a user would write them, good and faulty."""

import numpy as np

import qbench


class RootOfShare(qbench.Transform):
    def fit(self, values):
        self.mean = values.mean(axis=0)
        self.power = 0.5

    def forward(self, values):
        return np.log1p((values / self.mean) ** self.power)

    def inverse(self, values):
        return np.expm1(values) ** (1 / self.power) * self.mean


class ThirdDifference(qbench.Transform):
    rows_back = 3

    def forward(self, values):
        return values[3:] - values[:-3]

    def inverse(self, values, before):
        rows = list(before)
        for change in values:
            rows.append(rows[-3] + change)
        return np.array(rows[3:])


class Peeks(qbench.Transform):
    def forward(self, values):
        return values - values.mean(axis=0)

    def inverse(self, values):
        return values


class WrongInverse(qbench.Transform):
    def forward(self, values):
        return 2 * values

    def inverse(self, values):
        return values


class Raises(WrongInverse):
    def forward(self, values):
        return values.nothing


class DropsARow(WrongInverse):
    def forward(self, values):
        return values[1:]


class KeepsADict(qbench.Transform):
    def fit(self, values):
        self.learnt = {"mean": values.mean()}

    def forward(self, values):
        return values / self.learnt["mean"]

    def inverse(self, values):
        return values * self.learnt["mean"]
