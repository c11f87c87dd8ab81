"""A scenario's [unit] table."""

from typing import Annotated

from pydantic import Field

from calorig.domain.calibration import Ohm
from calorig.domain.setting_values import Sensor
from calorig.support.model import Model, Text, between

_Drift = Annotated[float, between(-100_000, 100_000)]
_Path = Annotated[float, between(0, 1500)]


class UnitScenario(Model):
    """The real resistances are the stored ones, but for `drift_ppm` (t1 and t2, from point 1 on) and `scatter`.

    On two wires, t1 and t2 get `two_wire_mohm` more, and at each closing a scatter whose sd is `repeatability_mohm`.
    Without a `revision`, the board is of the first that has all its parts.
    """

    serial: Text = "SIM-0001"
    sensor: Sensor = "Pt500"
    ohms: Annotated[tuple[tuple[Ohm, Ohm], ...], Field(min_length=1, max_length=16)] | None = None
    password: Annotated[Text, Field(min_length=1, max_length=16)] = "calorig"
    board_c: Annotated[float, between(-20, 80)] = 23
    age_days: Annotated[int, between(0, 36_500)] = 180
    budget_data: bool = True
    drift_ppm: Annotated[tuple[tuple[_Drift, _Drift], ...], Field(max_length=16)] = ()
    scatter: bool = False
    board: Text = "reference"
    revision: Annotated[int, between(1, 99)] | None = None
    two_wire_mohm: tuple[_Path, _Path] = (60, 66)
    repeatability_mohm: Annotated[float, between(0, 100)] = 1
    two_wire_calibration: bool = False
