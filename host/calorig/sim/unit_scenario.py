"""A scenario's [unit] table."""

from typing import Annotated

from pydantic import Field

from calorig.calibration import Ohm
from calorig.model import Model, Sensor, Text, between


class UnitScenario(Model):
    serial: Text = "SIM-0001"
    sensor: Sensor = "Pt500"
    ohms: Annotated[tuple[tuple[Ohm, Ohm], ...], Field(min_length=1, max_length=16)] | None = None
    password: Annotated[Text, Field(min_length=1, max_length=16)] = "calorig"
    board_c: Annotated[float, between(-20, 80)] = 23
