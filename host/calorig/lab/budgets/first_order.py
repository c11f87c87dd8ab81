"""The GUM's law of propagation, by GTC."""

import math
import re
import threading
from typing import Any

import numpy as np

from calorig.lab.budgets.description import Array, Description, Step, coverage_factor
from calorig.lab.budgets.formula import Formula
from calorig.lab.budgets.result import Contribution, Correlated, Group, Result
from calorig.lab.study import LARGEST
from calorig.support.errors import InputError

_NEARBY = 1e-3
_NUMBERING = threading.Lock()  # GTC numbers its inputs with one counter, which it does not guard
_OUT_OF_DOMAIN = re.compile("^(math domain error|expected a .*)")  # the second is Python's wording from 3.14


class NoSlopeError(InputError):
    """The model has no slope at the inputs' values, as sqrt(x^2 + y^2) at zero. It may have values all around them."""

    REASON = "First order has no answer, as the model has no finite slope at the inputs' values."


def propagate(description: Description, formula: Formula, step: Step) -> tuple[Result, list[str]]:
    """The result, and its warnings."""
    import GTC

    with _NUMBERING:
        numbers, notes = _uncertain_numbers(step)
    try:
        y = formula.on_uncertain_numbers(numbers) + GTC.constant(0.0)
        parts = np.array([GTC.reporting.u_component(y, numbers[name]) for name in step.uncertain], float)
        if not (abs(y.x) < LARGEST and np.all(np.abs(parts) < LARGEST)):
            raise OverflowError
    except (ArithmeticError, ValueError) as error:
        if _lacks_only_a_slope(formula, step, error):
            raise NoSlopeError(
                NoSlopeError.REASON,
                advice="Use Monte Carlo, which needs none.",
                command="Use Monte Carlo, which needs none: --monte-carlo 1000000.",
            ) from None
        causes: dict[type, str] = {ZeroDivisionError: "it divides by zero", OverflowError: "a number is too large"}
        cause = causes.get(type(error), _OUT_OF_DOMAIN.sub("a function is outside its range", str(error)))
        raise InputError(
            f"The model cannot be evaluated at the inputs' values: {cause}.", advice="Check them."
        ) from None
    worst = float(np.abs(parts).sum())
    if 0 < worst < 1 / LARGEST:
        raise InputError("The uncertainty is too small to be squared.", advice="Use a smaller unit.")
    # Where correlations cancel all, rounding may leave GTC a variance below zero.
    u, dof = (float(y.u), float(y.df)) if _combined(parts, step.matrix) > 1e-7 * worst else (0.0, math.inf)
    k = coverage_factor(description.coverage, dof) if description.coverage else description.k or 2

    part = dict(zip(step.uncertain, parts.tolist(), strict=True))
    contributions = [
        Contribution(
            input=name,
            label=description.inputs[name].label,
            group=description.inputs[name].group,
            unit=description.inputs[name].unit,
            value=quantity.value,
            u=quantity.u,
            distribution="exact" if not quantity.u else "type A" if quantity.observations else quantity.distribution,
            dof=quantity.dof if math.isfinite(quantity.dof) else None,
            sensitivity=part[name] / quantity.u if name in part else None,
            contribution=abs(part.get(name, 0)),
            share_pct=_share(part.get(name, 0), u),
        )
        for name, quantity in step.inputs.items()
    ]
    groups = []
    for group in dict.fromkeys(item.group for item in contributions if item.u):
        subtotal = _combined(parts * [description.inputs[name].group == group for name in step.uncertain], step.matrix)
        groups.append(Group(group=group, u=subtotal, share_pct=_share(subtotal, u)))
    notes += [
        f"{name} is uncertain, but its sensitivity is zero, so first order misses its effect. Monte Carlo shows it."
        for name in step.uncertain
        if name in formula.used and abs(part[name]) <= 1e-14 * worst
    ]
    if not description.coverage and k == 2 and dof < 10:
        notes.append(
            "With fewer than 10 degrees of freedom, k = 2 covers clearly less than 95 %. Give coverage = 0.95."
        )
    result = Result(
        value=float(y.x),
        u=u,
        dof=dof if math.isfinite(dof) else None,
        k=k,
        U=k * u,
        coverage=description.coverage,
        worst_case=worst,
        contributions=tuple(sorted(contributions, key=lambda item: -item.contribution)),
        groups=tuple(sorted(groups, key=lambda item: -item.u)) if any(item.group for item in groups) else (),
        correlations=tuple(Correlated(between=(a, b), r=r) for a, b, r in step.pairs()),
    )
    return result, notes


def _lacks_only_a_slope(formula: Formula, step: Step, error: Exception) -> bool:
    """True if the model has a value at the inputs' values, or is 0/0 there alone, as sin(x)/x is."""
    if isinstance(error, OverflowError) or not step.uncertain:
        return False
    at = {name: np.float64(quantity.value) for name, quantity in step.inputs.items()}
    # Each input is moved by another small part of its u, so that x - y moves too.
    near = {
        name: at[name] + step.inputs[name].u * _NEARBY * math.sqrt(place) for place, name in enumerate(step.inputs, 1)
    }
    try:
        there, nearby = formula.on_arrays(at), formula.on_arrays(near)
    except (ArithmeticError, ValueError):
        return False
    return bool(
        np.isfinite(there) or (isinstance(error, ZeroDivisionError) and np.isnan(there) and np.isfinite(nearby))
    )


def _uncertain_numbers(step: Step) -> tuple[dict[str, Any], list[str]]:
    import GTC

    numbers: dict[str, Any] = {name: quantity.value for name, quantity in step.inputs.items()}
    notes = []
    for members in step.sets:
        names = [step.uncertain[place] for place in members]
        values, sizes, dofs = ([getattr(step.inputs[name], key) for name in names] for key in ("value", "u", "dof"))
        if len(names) == 1:
            numbers[names[0]] = GTC.ureal(values[0], sizes[0], dofs[0])
            continue
        # Welch and Satterthwaite assume independence. Inputs from one sample count as one term (Willink, 2007).
        numbers.update(zip(names, GTC.multiple_ureal(values, sizes, min(dofs)), strict=True))
        if len(set(dofs)) > 1:
            notes.append(
                f"{', '.join(names)} are correlated and differ in their degrees of freedom, for which the GUM has no "
                f"rule. Together they count as one term with the fewest, {min(dofs):g}."
            )
    for a, b, r in step.pairs():
        GTC.set_correlation(r, numbers[a], numbers[b])
    return numbers, notes


def _combined(parts: Array, matrix: Array) -> float:
    return math.sqrt(max(0.0, float(parts @ matrix @ parts)))


def _share(part: float, u: float) -> float | None:
    return 100 * (part / u) ** 2 if u else None
