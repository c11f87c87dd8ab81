"""What the operator asks for."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from calorig.domain import messages, plans
from calorig.domain.plans import Plan, PointNumbers, Rule
from calorig.domain.profile import EnergyStep, PulseEnergy, VolumeStep, Wires
from calorig.domain.records import Label
from calorig.domain.setting_values import (
    FlowSensor,
    Fluid,
    Integrations,
    Kelvin,
    Kind,
    Mode,
    PulseInput,
    PulsesPerLitre,
    PulseValue,
    Volume,
)
from calorig.support.errors import InputError
from calorig.support.model import Model, Text, one_of

_Uncertainty = Literal["computed", "declared"]
_Plan = Annotated[Plan, BeforeValidator(lambda value: plans.load(value) if isinstance(value, str | Path) else value)]


class Job(Model):
    """What the operator asks of a run.

    `rule` and `points` replace the plan's, and `wires`, `test_pulse_wh` and the steps the profile's.
    """

    mode: Mode = "pulses"
    volume: Volume | None = None
    integrations: Integrations | None = None
    uncertainty: Annotated[_Uncertainty, one_of(_Uncertainty)] | None = None
    plan: _Plan = Field(default_factory=Plan)
    rule: Rule | None = None
    points: PointNumbers | None = None
    wires: Wires | None = None
    operator: Text = ""
    order: Text = ""
    procedure: Text = ""
    comment: Text = ""
    serial: Text | None = None
    kind: Kind | None = None
    flow_sensor: FlowSensor | None = None
    delta_min: Kelvin | None = None
    delta_max: Kelvin | None = None
    fluid: Fluid | None = None
    litres_per_pulse: PulseValue | None = None
    pulses_per_litre: PulsesPerLitre | None = None
    pulse_input: PulseInput | None = None
    test_pulse_wh: PulseEnergy | None = None
    energy_step: EnergyStep | None = None
    volume_step: VolumeStep | None = None
    check_meter: bool = False
    yes: bool = False

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        if self.volume is not None and self.integrations is not None:
            raise ValueError("Give either the volume or the integrations, not both.")
        if self.litres_per_pulse and self.pulses_per_litre:
            raise ValueError("Give either the litres per pulse or the pulses per litre, not both.")
        return self

    @model_validator(mode="after")
    def _for_water(self) -> Self:
        if self.fluid == "glycol":
            raise ValueError(messages.say(messages.message("glycol-meter")))
        return self

    @property
    def label(self) -> Label:
        return Label(delta_min_k=self.delta_min, delta_max_k=self.delta_max, fluid=self.fluid)

    @property
    def whole_plan(self) -> Plan:
        if self.plan.functional and self.rule not in (None, self.plan.rule):
            raise InputError(
                "A functional test has a rule of its own.", advice="Choose no rule.", command="Leave out --rule."
            )
        return self.plan.changed(rule=self.rule or self.plan.rule, points=self.points or self.plan.points)
