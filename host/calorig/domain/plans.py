"""A test plan: which points, which limits, which decision rule. docs/uncertainty.md explains the keys."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from calorig.domain.setting_values import Celsius, Kelvin
from calorig.support import files, typed
from calorig.support.errors import InputError
from calorig.support.model import Model, Text, between, one_of
from calorig_core.calibration import MOST_POINTS

_Rule = Literal["guard-band", "excess-only", "simple", "ilac-g8"]
Rule = Annotated[_Rule, one_of(_Rule)]

# On two wires, the reference board's relay contacts and copper can make t1 and t2 differ by 40.6 mΩ.
# docs/hardware-design.md derives that. As a bound for each sensor, this gives their difference a U of that size.
TWO_WIRE_MOHM = 25


def _numbers(value: object) -> object:
    if isinstance(value, str):
        return value.replace(",", " ").replace(";", " ").split()
    return [value] if isinstance(value, int) else value


def _each_once(numbers: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(numbers)) < len(numbers):
        raise ValueError("A point is named twice. Remove one.")
    return numbers


PointNumbers = Annotated[
    tuple[Annotated[int, between(1, MOST_POINTS)], ...],
    Field(min_length=1, max_length=MOST_POINTS),
    BeforeValidator(_numbers),
    AfterValidator(_each_once),
]


class Plan(Model):
    """A test plan: points, limits and decision rule.

    From `in_service_factor` on come figures that could not be checked against EN 1434-5, and so are data.
    """

    format: Literal[1] = 1
    name: Text = "default"
    points: PointNumbers | None = None
    delta_min_k: Kelvin | None = None
    delta_max_k: Kelvin | None = None
    temperature_range_c: tuple[Celsius, Celsius] | None = None
    prescribed_points: PointNumbers | None = None
    rule: Rule = "guard-band"
    in_service: bool = False
    dispute: bool = False
    functional: bool = False
    repeat_failed: bool = False
    longest_point_s: Annotated[float, between(1, 86_400)] = 86_400
    contact_mohm: Annotated[float, between(0, 1000)] = TWO_WIRE_MOHM
    emf_uv: Annotated[float, between(0, 100)] = 1
    in_service_factor: Annotated[float, between(1, 5)] = 2
    excess_factor: Annotated[float, between(1, 1.5)] = 1.2
    low_range_factor: Annotated[float, between(1, 10)] = 1.2
    middle_range_k: tuple[Kelvin, Kelvin] = (10, 20)
    high_range_k: Kelvin = 5

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.delta_max_k and self.delta_max_k <= (self.delta_min_k or 0):
            raise ValueError("delta_max_k must be above delta_min_k. Correct one of them.")
        if self.middle_range_k[0] > self.middle_range_k[1]:
            raise ValueError("Write middle_range_k with its lower end first.")
        if self.temperature_range_c and self.temperature_range_c[0] >= self.temperature_range_c[1]:
            raise ValueError("Write temperature_range_c with its lower end first.")
        if self.functional and (self.dispute or self.rule != "guard-band"):
            raise ValueError("A functional test has a rule of its own, and settles no dispute. Remove one of the keys.")
        if self.dispute or self.functional:
            vars(self).update(in_service=True)
        has_rule = self.functional or "rule" in self.model_fields_set
        if self.in_service and not has_rule:  # a guard band would not accept a lawful meter
            vars(self).update(rule="simple")
        return self

    def lacking_ranges_k(
        self, deltas_k: list[float], delta_min_k: float, delta_max_k: float | None
    ) -> list[tuple[float, float]]:
        """The required ranges in which none of these heating points lies."""
        ranges = [(delta_min_k, self.low_range_factor * delta_min_k), self.middle_range_k]
        if delta_max_k:
            ranges.append((delta_max_k - self.high_range_k, delta_max_k))
        return [(low, high) for low, high in ranges if not any(low <= k <= high for k in deltas_k)]


SHIPPED = {
    "default": {},
    "in-service": {"in_service": True},
    "functional": {"functional": True},
    "dispute": {"dispute": True},
    "repeat-failed": {"repeat_failed": True},
}


def load(name_or_file: str | Path) -> Plan:
    """A shipped plan by its name, or a user's by its path."""
    text = str(name_or_file)
    if isinstance(name_or_file, Path) or any(char in text for char in "/\\."):
        plan = Plan.parse(files.read_toml(Path(text)), f"Plan {text}")
        if not plan.model_fields_set:
            raise InputError(
                f"Plan {text} is empty.",
                advice="Check that it was saved.",
                command="Check that it was saved, or leave out --plan.",
            )
        return plan if "name" in plan.model_fields_set else plan.changed(name=Path(text).stem)
    try:
        name = typed.choice(text, SHIPPED)
    except InputError as error:
        raise InputError(f"Plan {error.for_anyone}", advice="Or give the path of a .toml file.") from None
    return Plan.parse({"name": name} | SHIPPED[name], f"Plan {name}")
