"""Turning --unit, --meter-port and --profile into connections. Only here is the simulator chosen."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from calorig.dialogue import Aborted, Operator
from calorig.domain import profile as profiles
from calorig.domain.faults import faults_in_words
from calorig.domain.profile import Profile
from calorig.meters import Meter, ReadoutMeter, finding, open_meter
from calorig.meters.trace import TracedLine
from calorig.support.errors import BenchError, InputError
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


def simulator(name: str | None, mode: str = "pulses", profile: Profile | None = None) -> "Rig | None":
    """The rig that this name stands for, if any, with a meter for the profile in the mode for the test."""
    if name is None or not is_simulator(name):
        return None
    from calorig.sim.rig import Rig

    scenario = scenario_of(name)
    if profile:
        scenario = scenario.changed(meter=scenario.meter.speaking(profile.protocol))
        scenario = scenario.changed(meter=scenario.meter.pulsing_as(profile))
    return Rig(scenario, mode)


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
    trace: str | Path | None = None,
    address: str | int | None = None,
    reused_rig: "Rig | None" = None,
    operator: Operator | None = None,
) -> Iterator[Connection]:
    """`reused_rig` is a simulator from an earlier use of this name, to go on with.

    With no profile, the meter is looked for, and `operator` can abort that. A simulator brings its own profile.
    """
    # The simulator's profile has a command of its own, which no real meter may ever be sent.
    if meter_port and is_simulator(unit) != is_simulator(meter_port):
        raise InputError(
            "A simulated unit and a simulated meter port go only with each other.",
            advice="Choose both or neither.",
            command="Give sim to both --unit and --meter-port. To try real ports, start `calorig sim`, "
            "and use the two that it prints.",
        )
    rig, chosen = _rig_and_profile(unit, profile, address, mode, reused_rig)
    with ExitStack() as stack:
        opened = stack.enter_context(open_unit(unit, rig))
        line: Line = opened.meter_line
        if meter_port:
            line = rig.optical_head if rig else stack.enter_context(closing(SerialPort(meter_port)))
        if rig:
            line = rig.world.bay.in_view(line)
        line, found = stack.enter_context(_to_meter(line, chosen, address, trace, mode, opened.simulated, operator))
        yield Connection(opened, line, found.profile)


@contextmanager
def open_reader(
    unit: str | None,
    meter_port: str | None,
    profile: str | Path | None,
    trace: str | Path | None = None,
    address: str | int | None = None,
    operator: Operator | None = None,
) -> Iterator[tuple[Meter, bool]]:
    """For reading alone, which needs no unit if there is an optical head. The flag is for a simulated meter."""
    rig, chosen = _rig_and_profile(meter_port or unit, profile, address)
    with ExitStack() as stack, faults_in_words():
        line: Line
        if meter_port:
            line = stack.enter_context(closing(rig.optical_head if rig else SerialPort(meter_port)))
            simulated = rig is not None
        else:
            opened = stack.enter_context(open_unit(unit, rig))
            line, simulated = opened.meter_line, opened.simulated
        line, found = stack.enter_context(_to_meter(line, chosen, address, trace, "pulses", simulated, operator))
        meter = open_meter(found.profile, line)
        if found.readout and isinstance(meter, ReadoutMeter) and not trace:  # a trace must hold what is shown
            meter.readouts.keep(found.readout)
        yield meter, simulated


@contextmanager
def _to_meter(
    line: Line,
    chosen: Profile | None,
    address: str | int | None,
    trace: str | Path | None,
    mode: str,
    simulated: bool,
    operator: Operator | None,
) -> Iterator[tuple[Line, finding.FoundMeter]]:
    """The trace is of the work with the meter, or else of the search that failed."""

    def traced(profile: Profile) -> AbstractContextManager[Line]:
        return closing(TracedLine(line, Path(trace), profile, mode, simulated)) if trace else nullcontext(line)

    found = finding.FoundMeter(chosen or finding.of_unknown_type().changed(manufacturer="Unknown make", model="meter"))
    if not chosen:
        try:
            with traced(found.profile) as searched, faults_in_words():
                found = finding.find(searched, address, operator)
        except (BenchError, Aborted) as failure:
            line, trace = finding.FailedLine(line, failure), None
    with traced(found.profile) as used:
        yield used, found


def _rig_and_profile(
    port: str | None,
    name: str | Path | None,
    address: str | int | None,
    mode: str = "pulses",
    reused_rig: "Rig | None" = None,
) -> tuple["Rig | None", Profile | None]:
    named = profiles.load(name) if name else None
    if rig := reused_rig or simulator(port, mode, named):
        return rig, (rig.world.bay.labelled(named) if named else rig.profile()).at(address)
    return None, named.at(address) if named else None
