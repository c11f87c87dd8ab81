"""An uncertainty budget to the GUM (JCGM 100), with a check by Monte Carlo (JCGM 101)."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calorig.lab import study
from calorig.lab.budgets import first_order
from calorig.lab.budgets.description import Description, Step, step_of
from calorig.lab.budgets.formula import Formula
from calorig.lab.budgets.monte_carlo import FEWEST_DRAWS, MOST_DRAWS, alone, check
from calorig.lab.budgets.result import Result
from calorig.lab.budgets.view import Budget
from calorig.support import files
from calorig.support.errors import InputError

# Each is some minutes of work.
_MOST_OPERATIONS = 2e10
_MOST_PAIRS = 500_000


def budget(
    source: study.Source | Mapping[str, Any],
    *,
    monte_carlo: int | str | None = None,
    seed: int | str = 1,
    log: bool = False,
) -> Budget:
    """Evaluate a budget's file, or a dictionary like it. `monte_carlo` counts draws; `log` is for a sweep's plot."""
    description = _described(source)
    formula = Formula(description.model, description.inputs)
    draws = 0 if monte_carlo is None else _whole(monte_carlo, FEWEST_DRAWS, MOST_DRAWS, "Monte Carlo draws")
    seed = _whole(seed, 0, 2**53, "The seed")
    steps = description.steps
    if steps * draws * (len(formula.steps) + len(description.inputs)) > _MOST_OPERATIONS:
        raise InputError(f"{draws} draws at each of {steps} steps are too many for this model.", advice="Use fewer.")
    if steps * sum(len(correlation.between) ** 2 for correlation in description.correlations) > _MOST_PAIRS:
        raise InputError("There are too many correlations for a sweep of this length.", advice="Split it.")
    results = []
    notes: dict[str, list[int]] = {}
    for index in range(steps):
        try:
            result, found = _evaluated(description, formula, step_of(description, index), draws, seed)
        except InputError as error:
            raise (error.within(f"Step {index + 1}") if steps > 1 else error) from None
        results.append(result)
        for note in found:
            notes.setdefault(note, []).append(index + 1)
    warnings = [
        f"{name} is not in the model, so it counts for nothing."
        for name in description.inputs
        if name not in formula.used
    ]
    warnings += [note if len(at) == steps else f"Step {', '.join(map(str, at))}: {note}" for note, at in notes.items()]
    against, axis = _axis(description, formula, results)
    if log and (steps == 1 or min(axis) <= 0 or min(result.U for result in results) <= 0):
        raise InputError(f"Log axes need a sweep in which {against} and U stay above zero.", advice="Use plain axes.")
    return Budget(
        title=description.title,
        source=study.name_of(source),
        model=description.model.strip(),
        quantity=formula.quantity,
        unit=description.unit,
        results=tuple(results),
        warnings=tuple(warnings),
        against=against,
        axis=tuple(axis),
        log=log,
    )


def _evaluated(
    description: Description, formula: Formula, step: Step, draws: int, seed: int
) -> tuple[Result, list[str]]:
    try:
        result, notes = first_order.propagate(description, formula, step)
    except first_order.NoSlopeError:
        if not draws:
            raise
        return alone(formula, step, description.coverage, draws, seed)
    if not draws:
        return result, notes
    checked, more = check(formula, step, result, draws, seed)
    return checked, notes + more


def _described(source: study.Source | Mapping[str, Any]) -> Description:
    if isinstance(source, Mapping):
        return Description.parse(dict(source), "The budget")
    if isinstance(source, bytes):
        return Description.parse(files.parse_toml(source, "The budget"), "The budget")
    return Description.parse(files.read_toml(Path(source)), str(source))


def _whole(given: int | str, low: int, high: int, what: str) -> int:
    try:
        value = study.number(given, low, high)
    except InputError as error:
        raise error.within(what) from None
    if not value.is_integer():
        raise InputError(f"{what}: {given} is not a whole number.", advice="Give one.")
    return int(value)


def _axis(description: Description, formula: Formula, results: list[Result]) -> tuple[str, list[float]]:
    """What a sweep runs along: what the file asks for, or the first input whose value changes, or the step."""
    if description.against == "result":
        return formula.quantity + (f" / {description.unit}" if description.unit else ""), [one.value for one in results]
    for name in [description.against] if description.against else description.inputs:
        given = description.inputs[name]
        if given.lists():
            values = [given.at(index).value for index in range(len(results))]
            if len(set(values)) > 1:
                return name + (f" / {given.unit}" if given.unit else ""), values
    return "step", list(range(1, len(results) + 1))
