"""Turning --unit, --meter-port and --profile into connections. Only here is the simulator chosen."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from calorig.domain import profile as profiles
from calorig.domain.faults import faults_in_words
from calorig.domain.profile import Profile
from calorig.meters.trace import TracedLine
from calorig.support.errors import InputError
from calorig.support.ports import SerialPort
from calorig.unit import Unit, discovery
from calorig_core.line import Line

if TYPE_CHECKING:
    from calorig.sim.rig import Rig
    from calorig.sim.scenario import Scenario


@dataclass(frozen=True)
class Connection:
    unit: Unit
    line: Line
    profile: Profile


def is_simulator(name: str | None) -> bool:
    return (name or "").lower().partition(":")[0] == "sim"


def scenario_of(name: str) -> "Scenario":
    """The one that `sim` or `sim:SCENARIO.toml` names."""
    from calorig.sim.scenario import load

    file = name.partition(":")[2]
    return load(Path(file) if file else None)


def simulator(
    name: str | None, mode: str = "pulses", real_time: bool = False, profile: Profile | None = None
) -> "Rig | None":
    """The rig that this name stands for, if any, with a meter for the profile in the mode for the test."""
    if name is None or not is_simulator(name):
        return None
    from calorig.sim.rig import Rig

    scenario = scenario_of(name)
    if profile:
        scenario = scenario.changed(meter=scenario.meter.speaking(profile.protocol))
        scenario = scenario.changed(meter=scenario.meter.pulsing_as(profile))
    return Rig(scenario, mode, real_time)


@contextmanager
def open_unit(name: str | None, rig: "Rig | None" = None) -> Iterator[Unit]:
    rig = rig or simulator(name)
    with closing(rig.usb if rig else SerialPort(discovery.port_of(name))) as port, faults_in_words():
        yield Unit(port)


@contextmanager
def open_bench(
    unit: str | None,
    meter_port: str | None,
    profile: str | Path | None,
    mode: str = "pulses",
    real_time: bool = False,
    trace: str | Path | None = None,
    address: str | int | None = None,
    reused_rig: "Rig | None" = None,
) -> Iterator[Connection]:
    """`reused_rig` is a simulator from an earlier use of this name, to go on with."""
    # The simulator's profile has a command of its own, which no real meter may ever be sent.
    if meter_port and is_simulator(unit) != is_simulator(meter_port):
        raise InputError(
            "A simulated unit and a simulated meter port go only with each other.",
            advice="Choose both or neither.",
            command="Give sim to both --unit and --meter-port. To try real ports, start `calorig sim`, "
            "and use the two that it prints.",
        )
    rig, chosen = _rig_and_profile(unit, profile, address, mode, real_time, reused_rig)
    with ExitStack() as stack:
        opened = stack.enter_context(open_unit(unit, rig))
        line: Line = opened.meter_line
        if meter_port:
            line = rig.optical_head if rig else stack.enter_context(closing(SerialPort(meter_port)))
        if rig:
            line = rig.world.bay.in_view(line)
        if trace:
            line = stack.enter_context(closing(TracedLine(line, Path(trace), chosen, mode, opened.simulated)))
        yield Connection(opened, line, chosen)


@contextmanager
def open_meter_line(
    unit: str | None,
    meter_port: str | None,
    profile: str | Path | None,
    trace: str | Path | None = None,
    address: str | int | None = None,
) -> Iterator[tuple[Line, Profile, bool]]:
    """For reading alone, which needs no unit if there is an optical head. The flag is for a simulated meter."""
    if not meter_port:
        with open_bench(unit, None, profile, trace=trace, address=address) as connection:
            yield connection.line, connection.profile, connection.unit.simulated
        return
    rig, chosen = _rig_and_profile(meter_port, profile, address)
    with ExitStack() as stack, faults_in_words():
        line: Line = stack.enter_context(closing(rig.optical_head if rig else SerialPort(meter_port)))
        if trace:
            line = stack.enter_context(closing(TracedLine(line, Path(trace), chosen, "pulses", rig is not None)))
        yield line, chosen, rig is not None


def _rig_and_profile(
    port: str | None,
    name: str | Path | None,
    address: str | int | None,
    mode: str = "pulses",
    real_time: bool = False,
    reused_rig: "Rig | None" = None,
) -> tuple["Rig | None", Profile]:
    named = profiles.load(name) if name else None
    if rig := reused_rig or simulator(port, mode, real_time, named):
        return rig, (rig.world.bay.labelled(named) if named else rig.profile()).at(address)
    return None, (named or profiles.load(profiles.DEFAULT)).at(address)
