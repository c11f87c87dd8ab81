"""A budget's file, and the inputs that it describes at each step of a sweep, with their correlations."""

import itertools
import math
import statistics
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AllowInfNan, BeforeValidator, Field, field_validator, model_validator

from calorig.lab.budgets.formula import normal
from calorig.lab.study import number, reading
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.support.model import Model, Text, between

MOST_INPUTS = 300
MOST_STEPS = 1000
# A half-width is this many standard uncertainties.
DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
_SHAPES = {name: name for name in ("normal", *DIVISORS)} | {
    "gaussian": "normal",
    "uniform": "rectangular",
    "u-shaped": "arcsine",
}
_STATEMENTS = ("u", "U", "u_pct", "U_pct", "half_width", "limits", "observations")
_BIG = 1e50


def _listed(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _swept(low: float, high: float) -> Any:
    """One number, or one for each step."""
    return BeforeValidator(lambda given: [number(item, low, high) for item in (given if _listed(given) else [given])])


def _swept_lists(given: Any) -> list[list[float]]:
    """One list of numbers, or one for each step."""
    if not _listed(given):
        raise ValueError("Give a list, such as [1.2, 1.5].")
    lists = given if len(given) and all(map(_listed, given)) else [given]
    return [[reading(item, -_BIG, _BIG) for item in items] for items in lists]


def _probability(given: Any) -> float:
    value = number(given.replace("%", "") if isinstance(given, str) else given, 0, 100)
    if not 0.5 <= (value := value / 100 if value > 1 else value) <= 0.999999:
        raise ValueError("Give a probability from 0.5 to 0.999999, such as 0.95.")
    return value


Sizes = Annotated[tuple[float, ...], _swept(0, _BIG), Field(min_length=1)]
Lists = Annotated[tuple[tuple[float, ...], ...], BeforeValidator(_swept_lists)]
Coefficient = Annotated[float, between(-1, 1)]
Coverage = Annotated[float, BeforeValidator(_probability)]


def coverage_factor(coverage: float, dof: float) -> float:
    """Student's t, at the next lower whole number of degrees of freedom (GUM G.6.4)."""
    from scipy.special import ndtri, stdtrit

    tail = (1 + coverage) / 2
    return float(ndtri(tail) if dof > 1e9 else stdtrit(max(1, math.floor(dof + 1e-6)), tail))


@dataclass(frozen=True)
class Quantity:
    """An input at one step. A normal one with finite degrees of freedom is drawn from Student's t."""

    value: float
    u: float
    dof: float = math.inf
    distribution: str = "normal"
    observations: tuple[float, ...] = ()


class Input(Model):
    value: Annotated[tuple[float, ...], _swept(-_BIG, _BIG), Field(min_length=1)] = ()
    u: Sizes = ()
    U: Sizes = ()
    u_pct: Sizes = ()
    U_pct: Sizes = ()
    half_width: Sizes = ()
    limits: Lists = ()
    observations: Lists = ()
    k: Annotated[tuple[float, ...], _swept(0.1, 100)] = ()
    coverage: Coverage | None = None
    dof: Annotated[tuple[Annotated[float, AllowInfNan()], ...], _swept(1, math.inf)] = ()
    distribution: Annotated[str, BeforeValidator(lambda name: _SHAPES[typed.choice(str(name), _SHAPES)])] = ""
    label: Text = ""
    group: Text = ""
    unit: Text = ""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        stated = [key for key in _STATEMENTS if getattr(self, key)]
        expanded, factors = bool(self.U or self.U_pct), bool(self.k) + bool(self.coverage)
        faults = {
            f"It has {' and '.join(stated)}. Keep one, and make another input of the rest.": len(stated) > 1,
            "It has no value. Add one, such as value = 0.": not (self.value or self.limits or self.observations),
            "An expanded uncertainty needs either its k or its coverage.": expanded and factors != 1,
            "k and coverage go with a capital U, which is expanded. Write U, or remove them.": factors and not expanded,
            f"half_width and limits need a distribution: {', '.join(DIVISORS)}.": (
                (self.half_width or (self.limits and self.distribution)) and self.distribution not in DIVISORS
            ),
            "A coverage goes with the normal distribution. Give k.": self.coverage and self.distribution in DIVISORS,
            "It has no uncertainty. Add u, U, u_pct or half_width.": not stated and (self.dof or self.distribution),
            "Write limits as [low, high], with decimal points.": any(
                len(two) != 2 or two[0] > two[1] for two in self.limits
            ),
            "Give two observations or more, or a value with u.": any(len(seen) < 2 for seen in self.observations),
            "Observations give the value and distribution themselves. Remove those keys.": (
                self.observations and (self.value or self.distribution)
            ),
        }
        for words, fault in faults.items():
            if fault:
                raise ValueError(words)
        return self

    def lists(self) -> dict[str, tuple[Any, ...]]:
        """The keys that change in a sweep."""
        return {key: given for key, given in self if isinstance(given, tuple) and len(given) > 1}

    def at(self, step: int) -> Quantity:
        now = {key: given[step % len(given)] for key, given in self if isinstance(given, tuple) and given}
        if seen := now.get("observations"):
            u = statistics.stdev(seen) / math.sqrt(len(seen))
            return Quantity(statistics.mean(seen), u, now.get("dof", len(seen) - 1), "normal", seen)
        shape, dof = self.distribution or ("rectangular" if self.limits else "normal"), now.get("dof", math.inf)
        if self.limits:
            low, high = now["limits"]
            middle, now["half_width"] = (low + high) / 2, (high - low) / 2
            if abs(now.setdefault("value", middle) - middle) > 1e-6 * (high - low):
                raise InputError(
                    "its value is not midway between its limits.", advice=f"Remove it, or write {middle:.12g}."
                )
        if "half_width" in now:
            return Quantity(now["value"], now["half_width"] / DIVISORS[shape], dof, shape)
        size = now.get("u", 0) + now.get("U", 0) + (now.get("u_pct", 0) + now.get("U_pct", 0)) / 100 * abs(now["value"])
        k = coverage_factor(self.coverage, dof) if self.coverage else now.get("k", 1)
        return Quantity(now["value"], size / k, dof, shape)


class Correlation(Model):
    """A correlation between a budget's inputs.

    `r` holds for each pair. Without it, the inputs' observations were made together, and give it.
    """

    between: tuple[Annotated[str, BeforeValidator(lambda name: normal(str(name)))], ...] = Field(
        min_length=2, max_length=MOST_INPUTS
    )
    r: Coefficient | None = None


class Description(Model):
    format: Literal[1] = 1
    title: Text = "Uncertainty budget"
    model: str
    unit: Text = ""
    k: Annotated[float, between(0.1, 100)] | None = None
    coverage: Coverage | None = None
    against: Text = ""
    inputs: dict[str, Input] = Field(min_length=1, max_length=MOST_INPUTS)
    correlations: Annotated[tuple[Correlation, ...], BeforeValidator(lambda one: one if _listed(one) else [one])] = ()

    @field_validator("inputs", mode="before")
    @classmethod
    def _named(cls, inputs: Any) -> Any:
        if not isinstance(inputs, dict):
            return inputs
        named = {
            normal(str(name)): given if isinstance(given, dict) else {"value": given} for name, given in inputs.items()
        }
        if len(named) < len(inputs):
            raise ValueError("Two inputs have names that look alike. Rename one.")
        for name in {"model", "title", "unit", "coverage"} & {
            name for name in inputs if not isinstance(inputs[name], dict)
        }:
            raise ValueError(f"{name} stands below [inputs]. Move it to the top of the file.")
        return named

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.k and self.coverage:
            raise ValueError("It has both k and coverage. Keep one.")
        lengths = {
            len(given): f"{name}.{key}" for name, one in self.inputs.items() for key, given in one.lists().items()
        }
        if len(lengths) > 1:
            listed = ", ".join(f"{key} has {length}" for length, key in lengths.items())
            raise ValueError(f"The lists of a sweep differ in length: {listed}. Make them equal.")
        if self.steps > MOST_STEPS or self.steps * len(self.inputs) > 30_000:
            raise ValueError(f"A sweep has at most {MOST_STEPS} steps, and 30000 steps times inputs. Split it.")
        for name in {name for correlation in self.correlations for name in correlation.between} - self.inputs.keys():
            raise ValueError(f"A correlation names {name[:100]}, which is no input. Check its spelling.")
        if self.against and self.against != "result" and self.against not in self.inputs:
            raise ValueError('against is neither an input nor "result". Check its spelling.')
        return self

    @property
    def steps(self) -> int:
        return max((len(given) for one in self.inputs.values() for given in one.lists().values()), default=1)


Array = NDArray[np.float64]


@dataclass(frozen=True)
class Step:
    """The inputs at one step of a sweep.

    `uncertain` names the rows of `matrix`. Each of `sets` has the rows that correlations tie together.
    """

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
