"""What is on the simulated bench, and what is wrong with it. docs/simulator.md explains the keys."""

from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from calorig.sim import mistakes
from calorig.sim.meter_scenario import MeterScenario
from calorig.sim.unit_scenario import UnitScenario
from calorig.support import files, typed
from calorig.support.model import Model

_Fault = Literal[
    "echo",
    "noisy-line",
    "silent-meter",
    "slow-meter",
    "open-t1",
    "open-t2",
    "shorted-t1",
    "shorted-t2",
    "stuck-relay",
    "dead-relay",
    "lost-pulses",
    "extra-pulses",
    "dead-pulse-output",
    "blank-eeprom",
    "damaged-eeprom",
    "held-sda",
    "write-protected",
]


def _fault_or_mistake(value: object) -> str:
    return mistakes.spelt(value) or typed.choice(str(value), get_args(_Fault))


class Scenario(Model):
    format: Literal[1] = 1
    seed: int = 1
    faults: Annotated[
        tuple[Annotated[str, BeforeValidator(_fault_or_mistake)], ...],
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    ] = ()
    unit: UnitScenario = Field(default_factory=UnitScenario)
    meter: MeterScenario = Field(default_factory=MeterScenario)


def load(path: Path | None) -> Scenario:
    return Scenario() if path is None else Scenario.parse(files.read_toml(path), f"Scenario {path}")
