"""Turning the names of a unit and a multimeter into a recalibration."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import TYPE_CHECKING

from calorig import connect
from calorig.archive import Archive
from calorig.dialogue import Operator
from calorig.support.errors import BenchError, InputError
from calorig.support.ports import Port, SerialPort
from calorig.upkeep.recalibration.multimeter import Multimeter, VisaPort
from calorig.upkeep.recalibration.procedure import Recalibration
from calorig.upkeep.recalibration.state import Stated
from calorig.upkeep.recalibration.two_wires import TwoWireCalibration

if TYPE_CHECKING:
    from calorig.sim.rig import Rig


@contextmanager
def opened(
    unit: str | None,
    archive: Archive,
    operator: Operator,
    *,
    multimeter: str | None = None,
    stated: Stated | None = None,
    accept_jumps: bool = False,
    reused_rig: "Rig | None" = None,
    wires: int = 4,
    repeatability_mohm: float | str | None = None,
) -> Iterator[Recalibration]:
    """`multimeter` is a port, a pyserial URL, a VISA address, `sim` or `sim:MODEL`. `reused_rig` is as for a bench."""
    if wires not in (2, 4):
        raise InputError(f"A unit is calibrated for 2 or 4 wires, not {wires}.", advice="Choose one of those.")
    if wires == 4 and repeatability_mohm is not None:
        raise InputError(
            "The repeatability belongs to a two-wire calibration.",
            advice="Calibrate on two wires, or leave it out.",
            command="Give --wires 2, or leave out --repeatability.",
        )
    if wires == 2 and stated and (stated.due_date, stated.drift_ppm_year, stated.tempco_ppm_k) != (None, None, None):
        raise InputError(
            "The due date, the drift and the temperature coefficient belong to the four-wire calibration.",
            advice="Leave them out here.",
            command="Leave out --due, --drift and --tempco here.",
        )
    rig = reused_rig or connect.simulator(unit)
    with open_multimeter(multimeter, unit, rig, operator.aborted) as instrument, connect.open_unit(unit, rig) as device:
        if wires == 2:
            yield TwoWireCalibration(device, archive, operator, instrument, stated, accept_jumps, repeatability_mohm)
        else:
            yield Recalibration(device, archive, operator, instrument, stated, accept_jumps)


@contextmanager
def open_multimeter(
    name: str | None, unit: str | None, rig: "Rig | None", aborted: Callable[[], bool]
) -> Iterator[Multimeter | None]:
    """None without a name. `rig` is the simulator that `unit` names, if any."""
    if connect.is_simulator(name) and not connect.is_simulator(unit):
        raise InputError(
            "A simulated multimeter never calibrates a real unit.",
            advice="Give a real one's address.",
            command="--multimeter sim goes only with --unit sim. "
            "For a unit started with `calorig sim`, give the third address that it printed.",
        )
    if not name:
        yield None
        return
    with ExitStack() as stack:
        port: Port
        if rig and connect.is_simulator(name):
            from calorig.sim.multimeter import MultimeterPort

            port = MultimeterPort(rig, name.partition(":")[2])
        elif "::" in name and "://" not in name:
            port = stack.enter_context(closing(VisaPort(name)))
        else:
            port = stack.enter_context(closing(SerialPort(name)))
            port.configure(9600, "8N2")
        instrument = Multimeter(port, not isinstance(port, VisaPort) or port.is_stream, aborted)
        stack.callback(_release, instrument)
        yield instrument


def _release(multimeter: Multimeter) -> None:
    with suppress(BenchError):
        multimeter.release()
