"""Random draws of a budget's inputs (JCGM 101, 6.4)."""

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from calorig.lab.budgets.description import DIVISORS
from calorig.lab.budgets.step import Array, Step

# From an even spread over -1 to 1, to each shape with a half-width of 1.
_SHAPES: dict[str, Callable[[Array], Array]] = {
    "rectangular": lambda even: even,
    "triangular": lambda even: np.copysign(1 - np.sqrt(1 - np.abs(even)), even),
    "arcsine": lambda even: np.sin(even * (math.pi / 2)),
}


class Sampler:
    """Correlated inputs are drawn as normal ones, and then bent each to its own shape: a Gaussian copula."""

    def __init__(self, step: Step, seed: int) -> None:
        self.notes: list[str] = []
        self._step, self._random = step, np.random.default_rng(seed)
        self._sets = [([step.uncertain[place] for place in members], self._mixer(members)) for members in step.sets]

    def draw(self, count: int) -> dict[str, Any]:
        inputs, random = self._step.inputs, self._random
        values: dict[str, Any] = {name: np.float64(quantity.value) for name, quantity in inputs.items()}
        for names, mixer in self._sets:
            shapes = [inputs[name].distribution for name in names]
            if len(names) == 1 and shapes[0] in _SHAPES:
                rows = [_SHAPES[shapes[0]](random.uniform(-1, 1, count)) * DIVISORS[shapes[0]]]
            else:
                normal = random.standard_normal((len(names), count))
                rows = list(map(_bent, shapes, mixer @ normal if len(names) > 1 else normal))
            # Correlated inputs of equal degrees of freedom share their scale, as in the multivariate t.
            scales: dict[float, Array] = {}
            for name, row in zip(names, rows, strict=True):
                quantity = inputs[name]
                if quantity.distribution == "normal" and math.isfinite(quantity.dof):
                    if quantity.dof not in scales:
                        scales[quantity.dof] = np.sqrt(quantity.dof / random.chisquare(quantity.dof, count))
                    row *= scales[quantity.dof]
                values[name] = quantity.value + quantity.u * row
        return values

    def _mixer(self, members: list[int]) -> Array:
        """What turns independent normal draws into ones that, once bent, have the stated correlations."""
        names = [self._step.uncertain[place] for place in members]
        shapes = [self._step.inputs[name].distribution for name in names]
        wanted = self._step.matrix[np.ix_(members, members)]
        pairs = list(itertools.combinations(range(len(members)), 2))
        normal = wanted.copy()
        for a, b in pairs:
            if shapes[a] != "normal" or shapes[b] != "normal":
                before, after = _bending(shapes[a], shapes[b])
                normal[a, b] = normal[b, a] = np.interp(wanted[a, b], after, before)
        sizes, directions = np.linalg.eigh(normal)  # Cholesky's method would refuse r = 1
        mixer: Array = (directions * np.sqrt(np.where(sizes > 1e-12, sizes, 0))) @ directions.T
        mixer /= np.linalg.norm(mixer, axis=1, keepdims=True)
        drawn = mixer @ mixer.T
        for a, b in pairs:
            r = np.interp(drawn[a, b], *_bending(shapes[a], shapes[b]))
            if abs(r - wanted[a, b]) > 0.005:
                self.notes.append(
                    f"{names[a]} and {names[b]} are drawn with r = {r:.3f}, "
                    f"as their distributions do not allow {wanted[a, b]:g}."
                )
        return mixer


def _bent(shape: str, normal: Array) -> Array:
    """Standard normal draws as draws of this shape, with a standard deviation of 1."""
    if shape == "normal":
        return normal
    from scipy.special import erf

    return _SHAPES[shape](erf(normal / math.sqrt(2))) * DIVISORS[shape]


@cache
def _bending(first: str, second: str) -> tuple[Array, Array]:
    """Correlations of two normal draws, and what bending leaves of them, by Mehler's series in Hermite polynomials."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    basis = np.polynomial.hermite_e.hermevander(nodes, 31) / [math.sqrt(math.factorial(n)) for n in range(32)]
    a, b = ((weights * _bent(shape, nodes)) @ basis for shape in (first, second))
    before = np.linspace(-1, 1, 401)
    after = np.polynomial.polynomial.polyval(before, a * b / math.sqrt((a @ a) * (b @ b)))
    return before, np.round(after, 12)
