"""What the operator asks for."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from calorig.model import FlowSensor, Integrations, Kind, Mode, Model, PulseInput, PulseValue, Text, Volume, one_of

_Uncertainty = Literal["computed", "declared"]


class Job(Model):
    mode: Mode = "pulses"
    volume: Volume | None = None
    integrations: Integrations | None = None
    uncertainty: Annotated[_Uncertainty, one_of(_Uncertainty)] | None = None
    operator: Text = ""
    order: Text = ""
    procedure: Text = ""
    comment: Text = ""
    serial: Text | None = None
    kind: Kind | None = None
    flow_sensor: FlowSensor | None = None
    litres_per_pulse: PulseValue | None = None
    pulse_input: PulseInput | None = None
    yes: bool = False

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        if self.volume is not None and self.integrations is not None:
            raise ValueError("Give either the volume or the integrations, not both.")
        return self
