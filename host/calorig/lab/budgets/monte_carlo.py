"""The propagation of distributions by random draws, and its verdict on first order (JCGM 101, 6.4, 7 and 8)."""

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from calorig.lab.budgets.description import DIVISORS, Array, Step, coverage_factor
from calorig.lab.budgets.first_order import NoSlopeError
from calorig.lab.budgets.formula import Formula
from calorig.lab.budgets.result import Correlated, MonteCarlo, Result
from calorig.lab.study import LARGEST
from calorig.support.digits import last_place
from calorig.support.errors import InputError

# From an even spread over -1 to 1, to each shape with a half-width of 1.
_SHAPES: dict[str, Callable[[Array], Array]] = {
    "rectangular": lambda even: even,
    "triangular": lambda even: np.copysign(1 - np.sqrt(1 - np.abs(even)), even),
    "arcsine": lambda even: np.sin(even * (math.pi / 2)),
}


class Sampler:
    """The source of a budget's random draws.

    Correlated inputs are drawn as normal ones, and then bent each to its own shape: a Gaussian copula.
    """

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


FEWEST_DRAWS = 1000
MOST_DRAWS = 30_000_000
_BATCH = 16_384  # only the results are kept, and a batch stays in the processor's cache
_BINS = 120
_USUAL_COVERAGE = 0.95


def check(formula: Formula, step: Step, first: Result, draws: int, seed: int) -> tuple[Result, list[str]]:
    """First order's result with Monte Carlo's verdict on it, and the warnings."""
    found, notes = _simulate(formula, step, first.coverage or _USUAL_COVERAGE, draws, seed)
    half = first.u * coverage_factor(found.coverage, first.dof or math.inf)
    interval = (first.value - half, first.value + half)
    gap = max(abs(end - expected) for end, expected in zip(found.symmetric, interval, strict=True))
    tolerance = _tolerance(first.u or found.u)
    rounding = 1e-13 * max(abs(first.value), first.worst_case or 0)
    agrees = gap <= tolerance + 3 * found.noise + rounding
    if not agrees:
        notes.append("Monte Carlo does not confirm the first-order interval. State the Monte Carlo one.")
    elif found.noise > tolerance + rounding:
        notes.append("The draws are too few to confirm first order to two digits. Use more.")
    found = found.changed(first_order=interval, difference=gap, tolerance=tolerance, agrees=agrees)
    return first.changed(monte_carlo=found), notes


def alone(formula: Formula, step: Step, coverage: float | None, draws: int, seed: int) -> tuple[Result, list[str]]:
    """The result where first order has none, and its warnings."""
    found, notes = _simulate(formula, step, coverage or _USUAL_COVERAGE, draws, seed)
    half = (found.symmetric[1] - found.symmetric[0]) / 2
    result = Result(
        value=found.value,
        u=found.u,
        dof=None,
        k=half / found.u if found.u else coverage_factor(found.coverage, math.inf),
        U=half,
        coverage=found.coverage,
        worst_case=None,
        contributions=(),
        groups=(),
        correlations=tuple(Correlated(between=(a, b), r=r) for a, b, r in step.pairs()),
        monte_carlo=found,
        no_first_order=NoSlopeError.REASON,
    )
    return result, [f"{NoSlopeError.REASON} The result is Monte Carlo's: state its interval.", *notes]


def _tolerance(u: float) -> float:
    """7.9.2, for two digits."""
    return 10.0 ** last_place(u) / 2 if u else 0.0


def _simulate(formula: Formula, step: Step, coverage: float, draws: int, seed: int) -> tuple[MonteCarlo, list[str]]:
    if draws * (1 - coverage) < 10:
        raise InputError(
            f"{draws} draws are too few for this coverage.", advice=f"Give {10000.0 / (1 - coverage):.0f} if you can."
        )
    sampler = Sampler(step, seed)
    y = _sorted_results(formula, sampler, draws)
    inside = int(coverage * draws + 0.5)  # 7.7.1
    start, best = (draws - inside + 1) // 2 - 1, int(np.argmin(y[inside:] - y[:-inside]))
    ends = (start, start + inside)
    u = float(y.std(ddof=1)) if y[0] < y[-1] else 0.0

    # An end of the interval is itself uncertain, by as far as its binomial rank is.
    reach = min(start, math.ceil(2 * math.sqrt(draws * (1 - coverage**2) / 4)))
    noise = max(float(y[end + reach] - y[end - reach]) / 4 for end in ends)

    notes = sampler.notes[:10]
    for name in step.uncertain:
        if step.inputs[name].distribution == "normal" and step.inputs[name].dof <= 2 and name in formula.used:
            notes.append(
                f"{name} has too few degrees of freedom for a variance: use Monte Carlo's intervals, not its u."
            )
    low, high = float(y[draws // 2000]), float(y[-1 - draws // 2000])
    edges = np.linspace(low - (high - low) / 20, high + (high - low) / 20, _BINS + 1)
    result = MonteCarlo(
        draws=draws,
        seed=seed,
        coverage=coverage,
        value=float(y.mean()),
        u=u,
        symmetric=(float(y[ends[0]]), float(y[ends[1]])),
        shortest=(float(y[best]), float(y[best + inside])),
        first_order=None,
        difference=None,
        tolerance=_tolerance(u),
        noise=noise,
        agrees=False,
        edges=tuple(edges.tolist()),
        shares=tuple((np.diff(np.searchsorted(y, edges)) / draws).tolist()),
    )
    return result, notes


def _sorted_results(formula: Formula, sampler: Sampler, draws: int) -> Array:
    y = np.empty(draws)
    advice = "Check the inputs' distributions: a normal one has no bounds."
    for start in range(0, draws, _BATCH):
        batch = y[start : start + _BATCH]
        try:
            batch[:] = formula.on_arrays(sampler.draw(len(batch)))
        except ValueError as error:
            raise InputError(f"Some Monte Carlo draws leave the model's range: {error}.", advice=advice) from None
        if not np.all(np.abs(batch) < LARGEST):
            raise InputError(
                "For some Monte Carlo draws the model has no value, as for a negative's root.", advice=advice
            )
    y.sort()
    return y
