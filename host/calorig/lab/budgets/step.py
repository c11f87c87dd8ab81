"""The inputs at one step of a sweep, with their correlations."""

import itertools
import statistics
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calorig.lab.budgets.description import Description, Quantity
from calorig.support.errors import InputError

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Step:
    """`uncertain` names the rows of `matrix`. Each of `sets` has the rows that correlations tie together."""

    inputs: dict[str, Quantity]
    uncertain: list[str]
    matrix: Array
    sets: list[list[int]]

    def pairs(self) -> list[tuple[str, str, float]]:
        rows, columns = np.nonzero(np.triu(self.matrix, 1))
        return [
            (self.uncertain[a], self.uncertain[b], float(self.matrix[a, b])) for a, b in zip(rows, columns, strict=True)
        ]


def step_of(description: Description, index: int) -> Step:
    inputs = {}
    for name, given in description.inputs.items():
        try:
            inputs[name] = given.at(index)
        except InputError as error:
            raise error.within(f"Input {name}") from None
    # An exact input varies with nothing, so its correlations mean nothing.
    row = {name: place for place, name in enumerate(name for name in inputs if inputs[name].u > 0)}
    matrix = np.eye(len(row))
    stated = set()
    for correlation in description.correlations:
        for a, b in itertools.combinations(sorted(correlation.between), 2):
            if a == b or (a, b) in stated:
                raise InputError(
                    f"The correlation of {a} and {b} is given twice, or is of one input.", advice="Correct it."
                )
            stated.add((a, b))
            if a in row and b in row:
                r = _observed(inputs, a, b) if correlation.r is None else correlation.r
                matrix[row[a], row[b]] = matrix[row[b], row[a]] = r
    names, sets = list(row), _connected(matrix)
    for members in sets:
        if len(members) > 2 and np.linalg.eigvalsh(matrix[np.ix_(members, members)])[0] < -1e-10:
            raise InputError(
                f"The correlations of {', '.join(names[place] for place in members)} are impossible together: "
                "their matrix is not positive semi-definite.",
                advice="Check each r; a pair that is not listed has r = 0.",
            )
    return Step(inputs, names, matrix, sets)


def _observed(inputs: dict[str, Quantity], a: str, b: str) -> float:
    """GUM 5.2.3."""
    first, second = inputs[a].observations, inputs[b].observations
    if not first or len(first) != len(second):
        raise InputError(
            f"The correlation of {a} and {b} has no r.", advice="Give it, or equally many observations of both."
        )
    return max(-1.0, min(1.0, statistics.correlation(first, second)))


def _connected(matrix: Array) -> list[list[int]]:
    sets, left = [], set(range(len(matrix)))
    while left:
        members = [min(left)]
        left.remove(members[0])
        for place in members:  # grows as it is walked
            tied = left.intersection(np.flatnonzero(matrix[place]).tolist())
            members += tied
            left -= tied
        sets.append(sorted(members))
    return sets
