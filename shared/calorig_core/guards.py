"""What must hold before and after a point. Nothing is fed that could give no verdict, or be billed unasked."""

from calorig_core import pulse_input, registers
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH
from calorig_core.limits import Limits
from calorig_core.registers import Reading
from calorig_core.task import NON_LEGAL, PULSES, WINDOW_NK, Task

_SIGNS = {185 * GIGA: "open", 0: "shorted"}  # what a MULTICAL shows for such a sensor
_FINEST_UNBILLED_STEP_UJ = UJ_PER_WH  # a finer one is that of test mode, where an autointegration is billed


def is_other_type(type_no: str, prefix: str) -> bool:
    """A type number that comes as a bare integer is in an encoding that is not public, and tells nothing."""
    return bool(type_no) and not type_no.isdigit() and not type_no.startswith(prefix)


def check_registers(use: str, mode: str, named: list[str], present: Reading) -> None:
    """The meter must have the registers that the test needs. `named` are those that its profile gives numbers.

    A meter may do without the temperatures and the volume, unless its profile names them or nothing is billed.
    """
    energy, volume = use + "_fine", "volume_fine"
    if mode != NON_LEGAL:
        energy = energy if energy in present else use
        volume = volume if volume in present else "volume"
    needed = [energy]
    for name in registers.TEMPERATURES:
        if name in named or (named and mode != PULSES):
            needed.append(name)
    if volume in named or mode == NON_LEGAL or (named and mode != PULSES):
        needed.append(volume)
    missing = [name for name in needed if name not in present]
    if missing:
        raise Fault("no-register", " or ".join(missing))


def check_feed(task: Task, limits: Limits) -> None:
    if task.mode == NON_LEGAL and task.energy_step_uj() < _FINEST_UNBILLED_STEP_UJ:
        raise Fault("test-mode")
    if task.feed.pulses > pulse_input.MOST_PULSES:
        raise Fault("beyond-command", "pulses")
    check_range(task)
    if limits.resolution_ppb >= limits.mpe_ppb or not shows_volume(task):
        raise Fault("too-coarse", "", limits.resolution_ppb, limits.mpe_ppb)
    if limits.uncertainty_ppb >= limits.mpe_ppb:
        raise Fault("too-uncertain", "", limits.uncertainty_ppb, limits.mpe_ppb)


def check_range(task: Task) -> None:
    """The registers' turns must be known afterwards."""
    task.energy.check_range(task.present, task.true_uj)
    if task.volume:
        task.volume.check_range(task.present, task.volume_ul)


def shows_volume(task: Task) -> bool:
    """Less than two steps of the volume register could not be told from none."""
    return not task.volume or task.volume_ul >= 2 * task.present[task.volume.name].step


def temperature_fault(task: Task, reading: Reading) -> Fault | None:
    """The window is as wide as a coarse display's step, if that is more."""
    for name, true_nk in (("t1", task.t1_nk), ("t2", task.t2_nk)):
        if name in reading:
            shown = reading[name]
            off_nk = abs(shown.amount - true_nk)
            window_nk = WINDOW_NK if shown.amount in _SIGNS else task.window_nk
            if off_nk > max(window_nk, shown.step):
                return Fault(_SIGNS.get(shown.amount, "temperature"), name, shown.amount, true_nk)
    return None


def check_counted(task: Task, start: Reading, stop: Reading) -> None:
    """No energy at all is the meter's error only if both its temperatures and its volume show that it was fed."""
    task.measured_uj(start, stop)
    saw_temperatures = all(name in start or name in stop for name in registers.TEMPERATURES)
    if start[task.energy.name] == stop[task.energy.name] and not (task.volume and saw_temperatures):
        raise Fault("no-energy")
