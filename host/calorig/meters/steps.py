"""The steps of a point for meters that are read seldom: they are waited for, not polled."""

from collections.abc import Callable
from typing import NoReturn

from calorig.domain.records import Reading
from calorig.meters.base import Meter
from calorig.support.errors import BenchError
from calorig_core import heat
from calorig_core.fault import Fault
from calorig_core.point import WINDOW_NK, Bench, Task, measured_energy_uj
from calorig_core.registers import Counter

NO_TEMPERATURES = (
    "The meter's temperatures were not read, so its sensor leads were checked only through the energy that it counted."
)
_GROSS = 0.1
_NAP_MS = 1000


def volume_counter(task: Task) -> Counter:
    if not task.volume:
        raise BenchError(
            "The meter sends no volume, so lost pulses could not be told from its error. Name the volume's record "
            "under [codes] in the profile, or read the display with --profile manual.",
            "no-register",
        )
    return task.volume


def settle(bench: Bench, task: Task) -> None:
    volume_counter(task)
    bench.announce("settle")
    bench.select(task.number)
    bench.sleep_ms(task.integration_ms + task.margin_ms)


def feed(bench: Bench, task: Task, start: Reading, watch: Callable[[], None] | None = None, times: int = 1) -> None:
    """Returns once the meter has had time to count it all. `watch` is called up to `times`, and at the end."""
    bench.announce("feed")
    working_ms = bench.feed(start)
    every_ms = max(task.integration_ms * 3 // 4, bench.feeding_ms() // times)
    due = bench.now_ms() + every_ms
    while left_ms := bench.feeding_ms():
        if watch and bench.now_ms() >= due:
            watch()
            due = bench.now_ms() + every_ms
        else:
            bench.sleep_ms(min(left_ms, _NAP_MS))
    bench.announce("count")
    counted_ms = bench.now_ms() + working_ms + task.integration_ms + task.margin_ms
    if watch:  # the stop reading will show a later integration
        watch()
    bench.sleep_ms(max(0, counted_ms - bench.now_ms()))


def has_temperatures(reading: Reading) -> bool:
    return "t1" in reading and "t2" in reading


def temperature_fault(task: Task, reading: Reading) -> Fault | None:
    """A coarse display may be off by its step, on top of what the meter may be."""
    for name, true_nk in (("t1", task.t1_nk), ("t2", task.t2_nk)):
        if name in reading and abs(reading[name][0] - true_nk) > WINDOW_NK + reading[name][1]:
            return Fault("temperature", name, reading[name][0], true_nk)
    return None


def sensor_error(name: str, why: str) -> BenchError:
    return BenchError(
        f"The meter gives no {name} ({why}), the sign of an open or shorted sensor. Check the leads, look for a "
        "stuck relay, and check that unit and meter are for the same sensor type.",
        "sensor",
    )


def count_fault(task: Task, start: Reading, stop: Reading) -> Exception | None:
    """What keeps two readings from showing the task's volume, and an energy."""
    for counter in (task.energy, volume_counter(task)):
        (first, step), (last, _) = start[counter.name], stop[counter.name]
        digits = str(first // step)
        if last < first and not (last >= 0 and digits[0] == "9" and len(digits) >= counter.digits):
            return BenchError(
                f"The meter's {counter.name} register went backwards. If it rolled over, run again.", "backwards"
            )
    try:
        measured_energy_uj(task, start, stop)
    except Fault as fault:
        return fault
    return None


def expected_uj(meter: Meter, task: Task) -> int:
    return heat.true_energy_uj(task.volume_ul, task.t1_nk, task.t2_nk, meter.flow_sensor)


def is_gross(meter: Meter, task: Task, start: Reading, stop: Reading) -> bool:
    """Whether the energy is so far off that a lead or a relay could be the cause."""
    allowed = max(_GROSS, WINDOW_NK / abs(task.t1_nk - task.t2_nk))
    return abs(task.energy.counted(start, stop) / expected_uj(meter, task) - 1) > allowed


def refuse_unchecked() -> NoReturn:
    raise BenchError(
        "The energy counted is far off, and without the meter's temperatures a fault of the bench cannot be told "
        "from one of the meter. Check the sensor leads and look for a stuck relay; then run again, and type the "
        "temperatures from the display when asked.",
        "unchecked",
    )
