"""Rewriting PennyLane measurements as sums of words that are diagonal in some basis."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.ops.qubit.observables import BasisStateProjector
from torch import Tensor

from qbench._compiler.statevector.diagonal import Diagonal
from qbench._compiler.statevector.schedule import X, Y

# A word gives some wires a letter: a Pauli, or 0 or 1 for the projector on that bit.
Word = tuple[tuple[int, str], ...]
Terms = tuple[tuple[float, Word], ...]
EIGENVALUES = {"X": (1, -1), "Y": (1, -1), "Z": (1, -1), "0": (1, 0), "1": (0, 1)}
TURNS = {"X": (Y, -math.pi / 2), "Y": (X, math.pi / 2)}  # the axis and angle that take a basis to Z
MOST_EIGENVALUES = 2**22


class Unsupported(Exception):
    """Says that the fast back end cannot run a circuit. The message names the part that it lacks."""


class Reading(NamedTuple):
    """Describes one output: the expectation of `terms`, or their variance if `squared` holds their square's terms."""

    terms: Terms
    squared: Terms | None = None


class Basis(NamedTuple):
    """Describes one run's measurement: the Pauli that each wire in `letters` is measured in.

    `columns[k]` is the part of sum `k` that is measured in this basis.
    """

    letters: dict[int, str]
    columns: dict[int, Diagonal]

    def turns(self) -> list[tuple[int, int, float]]:
        """List the wire, the axis and the angle of each rotation that takes this basis to Z."""
        return [(wire, *TURNS[letter]) for wire, letter in self.letters.items() if letter in TURNS]


def readings(
    measurements: list[Any], places: Mapping[int, int] | range, varies: Callable[[Tensor], bool] = lambda _: False
) -> tuple[Reading, ...]:
    """Describe each number that some measurements give, or raise `Unsupported`.

    `places` numbers the wires, and `varies(tensor)` says whether a coefficient is not a constant.
    """

    def terms(sentence: Any) -> Terms:
        found = []
        for word, factor in sentence.items():
            letters = tuple((places[wire], letter) for wire, letter in word.items())
            found.append((complex(factor).real, letters))
        return tuple(found)

    def read(measurement: Any) -> Iterator[Reading]:
        observable = measurement.obs
        kinds = qml.measurements
        if type(measurement) is kinds.ProbabilityMP and observable is None and measurement.mv is None:
            wires = [places[wire] for wire in measurement.wires]
            if 2 ** (len(wires) + len(places)) > MOST_EIGENVALUES:
                raise Unsupported(f"the probabilities of {len(wires)} wires")
            for bits in product("01", repeat=len(wires)):
                yield Reading(((1.0, tuple(zip(wires, bits, strict=True))),))
            return
        if type(measurement) not in (kinds.ExpectationMP, kinds.VarianceMP) or observable is None:
            raise Unsupported(f"the measurement {type(measurement).__name__.removesuffix('MP')}")
        if isinstance(observable, BasisStateProjector):
            (state,) = observable.data
            word = tuple((places[wire], str(int(bit))) for wire, bit in zip(observable.wires, state, strict=True))
            projector = ((1.0, word),)  # which is its own square
            yield Reading(projector, projector if type(measurement) is kinds.VarianceMP else None)
            return
        sentence = observable.pauli_rep
        if sentence is None:
            raise Unsupported(f"the observable {observable.name}")
        if any(isinstance(factor, Tensor) and varies(factor) for factor in (*observable.data, *sentence.values())):
            raise Unsupported("an observable whose coefficients are not constant")
        yield Reading(terms(sentence), terms(sentence @ sentence) if type(measurement) is kinds.VarianceMP else None)

    return tuple(reading for measurement in measurements for reading in read(measurement))


def bases(found: Sequence[Reading], n_qubits: int) -> list[Basis]:
    """Find few bases that cover the sums: each reading's terms, and after them the variances' squares."""
    groups = [Basis({}, {})]
    sums = [reading.terms for reading in found] + [r.squared for r in found if r.squared is not None]
    for index, terms in enumerate(sums):
        for factor, word in terms or ((0.0, ()),):  # an empty sum still needs a column
            wanted = {wire: letter if letter in TURNS else "Z" for wire, letter in word}
            group = next((basis for basis in groups if _fits(basis, wanted)), None)
            if group is None:
                group = Basis({}, {})
                groups.append(group)
            group.letters.update(wanted)
            column = group.columns.setdefault(index, Diagonal(n_qubits))
            column.terms.append((factor, {wire: EIGENVALUES[letter] for wire, letter in word}))
    return groups


def _fits(basis: Basis, wanted: dict[int, str]) -> bool:
    return all(basis.letters.get(wire, letter) == letter for wire, letter in wanted.items())


def with_variances(found: Sequence[Reading], sums: Sequence[Any]) -> list[Any]:
    """Work the readings' values out from the expectations of the sums, as `bases` numbers them."""
    squares = iter(sums[len(found) :])
    values = []
    for reading, mean in zip(found, sums, strict=False):
        values.append(mean if reading.squared is None else next(squares) - mean * mean)
    return values


def diagonalise(measurements: list[Any], n_qubits: int) -> tuple[list[Any], np.ndarray]:
    """Return gates that turn every measurement into one of Z, and the `[basis state, sum]` eigenvalues then."""
    basis, *others = bases(readings(measurements, range(n_qubits)), n_qubits)
    if others:
        raise Unsupported("measuring one wire in two bases")
    with qml.QueuingManager.stop_recording():
        gates = [qml.RX(angle, wire) if axis == X else qml.RY(angle, wire) for wire, axis, angle in basis.turns()]
    return gates, np.stack([np.asarray(column) for column in basis.columns.values()], axis=1)
