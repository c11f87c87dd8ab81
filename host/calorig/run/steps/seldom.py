"""What the steps have in common for meters that are read seldom: they are waited for, not polled."""

from collections.abc import Callable

from calorig.domain import messages
from calorig.domain.records import Reading
from calorig_core.fault import Fault
from calorig_core.measurement import Measurement
from calorig_core.registers import Counter
from calorig_core.task import WINDOW_NK, Task

GROSS_ERROR = 0.1
_NAP_MS = 1000


def volume_counter(task: Task) -> Counter:
    if not task.volume:
        raise messages.bench_error("no-volume", "no-register")
    return task.volume


def settle(steps: Measurement) -> None:
    volume_counter(steps.task)
    wait_for_temperatures(steps)


def wait_for_temperatures(steps: Measurement) -> None:
    task = steps.task
    steps.announce("settle")
    steps.select(task.number)
    steps.sleep_ms(task.habits.settling_ms(shows_temperatures=False) + task.margin_ms)  # they are not watched


def feed(steps: Measurement, start: Reading, watch: Callable[[], None] | None = None, times: int = 1) -> None:
    """Returns once the meter has had time to count it all. `watch` is called up to `times`, and at the end."""
    task = steps.task
    steps.announce("feed")
    working_ms = send(steps, start, watch, times)
    steps.announce("count")
    counted_ms = steps.now_ms() + working_ms + task.integration_ms + task.habits.trailing_ms()
    if watch:  # the stop reading will show a later integration
        watch()
    steps.sleep_until(counted_ms)


def send(steps: Measurement, start: Reading, watch: Callable[[], None] | None, times: int) -> int:
    """Returns once the pulses are out, with the ms that the meter may still need on its own."""
    task = steps.task
    working_ms = steps.feed(start)
    every_ms = max(task.integration_ms * 3 // 4, steps.feeding_ms() // times)
    due_ms = steps.now_ms() + every_ms
    while left_ms := steps.feeding_ms():
        if watch and steps.now_ms() >= due_ms:
            watch()
            due_ms = steps.now_ms() + every_ms
        else:
            steps.sleep_ms(min(left_ms, _NAP_MS))
    return working_ms


def has_temperatures(reading: Reading) -> bool:
    return "t1" in reading and "t2" in reading


def count_fault(task: Task, start: Reading, stop: Reading) -> Fault | None:
    """What keeps two readings from showing the task's volume, and an energy."""
    for counter in (task.energy, task.volume):
        if counter and _went_backwards(counter, start, stop):
            return Fault("backwards", counter.name)
    try:
        task.measured_uj(start, stop)
    except Fault as fault:
        return fault
    return None


def is_gross(task: Task, start: Reading, stop: Reading) -> bool:
    """Whether the energy is so far off that a lead or a relay could be the cause."""
    allowed = max(GROSS_ERROR, WINDOW_NK / abs(task.point.delta_nk))
    return abs(task.energy.counted(start, stop) / task.true_uj - 1) > allowed


def _went_backwards(counter: Counter, start: Reading, stop: Reading) -> bool:
    """A register rolls over only from a number that fills all its digits and begins with a nine."""
    first, last = start[counter.name], stop[counter.name]
    digits = str(first.amount // first.step)
    rolled_over = last.amount >= 0 and digits[0] == "9" and len(digits) >= counter.digits
    return last.amount < first.amount and not rolled_over
