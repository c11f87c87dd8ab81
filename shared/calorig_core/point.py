"""The steps of a test point, for a meter that can be polled: select, settle, feed, count."""

from calorig_core.approach import Approach
from calorig_core.fault import Fault
from calorig_core.guards import temperature_fault
from calorig_core.habits import SLOWEST_CYCLE_MS
from calorig_core.measurement import Measurement
from calorig_core.registers import Reading
from calorig_core.steadiness import is_steady
from calorig_core.task import Task

_WATCH_AT_LEAST_MS = 30_000
_MOST_WATCHES = 100
_TRAILING = 8  # integrations for which a late energy must stand still


def measure(steps: Measurement, task: Task) -> tuple[Reading, Reading]:
    """The meter's readings before and after the volume, or a Fault."""
    start = settle(steps, task)
    return start, feed_and_count(steps, task, start)


def settle(steps: Measurement, task: Task) -> Reading:
    """Select the point, and wait until the meter shows its temperatures and stands still.

    The long reading is taken while the meter has yet to integrate. Once it has, the fine registers
    are read again and must agree, so that neither a damaged reading nor a stale one is ever used.
    """
    steps.announce("settle")
    steps.select(task.number)
    began_ms = steps.now_ms()
    settled_ms = began_ms + task.habits.settling_ms(bool(task.temperatures))
    reading = steps.read(task.temperatures + task.counters)
    approach = Approach(task, reading, began_ms)
    glance: Reading = {}
    # Right temperatures may date from before the relays moved, and a slow meter may count with older ones.
    if not temperature_fault(task, reading) or task.habits.settle_ms > task.integration_ms:
        steps.sleep_until(settled_ms)
        glance = _glance(steps, task, reading)
    while True:
        approach.add(reading, steps.now_ms())
        fault = temperature_fault(task, reading) or approach.creeping(steps.now_ms())
        fault = fault or _restless(steps, task, reading, glance)
        if not fault:
            steps.watch(reading)
            if approach.was_slow():
                steps.lengthen_feed()
            return reading
        if steps.now_ms() > approach.deadline_ms(settled_ms, _patience_ms(task)):
            raise fault
        _pause(steps, task)
        if fault.code == "restless":
            reading.update(steps.read(task.temperatures + task.counters))
            steps.sleep_ms(task.integration_ms)  # only a whole integration shows that it has stopped
            glance = {}
        else:
            glance = _glance(steps, task, reading)


def wait_again(steps: Measurement, task: Task) -> Reading:
    """The start reading for the confirmation of a fail. The point stays selected."""
    steps.announce("settle")
    steps.sleep_ms(task.habits.confirming_ms())
    return _watched(steps, task.temperatures + task.counters)


def feed_and_count(steps: Measurement, task: Task, start: Reading) -> Reading:
    steps.announce("feed")
    working_ms = steps.feed(start)
    _wait_for_pulses(steps, task)
    steps.announce("count")
    stop = _count(steps, task, start, working_ms)
    if not task.habits.measured and _seems_unfinished(steps, task, start, stop):
        stop = _await_late_energy(steps, task, stop)
    steps.check_held()
    return stop


def _seems_unfinished(steps: Measurement, task: Task, start: Reading, stop: Reading) -> bool:
    measured_uj = task.measured_uj(start, stop)
    return not measured_uj or not is_steady(task, task.habits.noise_nk, measured_uj, steps.marks)


def _await_late_energy(steps: Measurement, task: Task, stop: Reading) -> Reading:
    quiet_ms = min(_TRAILING * task.integration_ms, SLOWEST_CYCLE_MS)
    for _ in range(_TRAILING):
        steps.sleep_ms(quiet_ms)
        earlier, stop = stop, _watched(steps, task.temperatures + task.counters)
        if _agree(task, earlier, stop):
            return stop
    raise Fault("restless")


def _glance(steps: Measurement, task: Task, reading: Reading) -> Reading:
    """Bring the temperatures in `reading` up to date. Returns what was read, if it holds the fine registers too.

    A meter without a margin changes nothing after it shows its temperatures, so one request can ask for both. If it
    counts an old pulse between two telegrams of its answer, the volume register shows that pulse at the stop.
    """
    both = task.temperatures and not task.margin_ms and task.every_pulse_shows()
    glance = steps.read(task.temperatures + task.fine if both else task.temperatures)
    reading.update({name: glance[name] for name in task.temperatures})
    return glance if both else {}


def _restless(steps: Measurement, task: Task, reading: Reading, glance: Reading) -> Fault | None:
    """Read again after the margin, unless the `glance` has done so, and bring `reading` up to date."""
    steps.sleep_until(steps.now_ms() + task.margin_ms)
    stale = task.temperatures if task.margin_ms else []
    again = glance or steps.read(task.fine + stale)
    stood_still = _agree(task, reading, again)
    reading.update(again)
    return temperature_fault(task, reading) if stood_still else Fault("restless")


def _wait_for_pulses(steps: Measurement, task: Task) -> None:
    """A reading in each integration finds a bad contact, and keeps an optical port awake."""
    left_ms = steps.feeding_ms()
    every_ms = min(max(task.integration_ms * 3 // 4, left_ms // _MOST_WATCHES), _WATCH_AT_LEAST_MS)
    nap_ms = min(1000, max(250, left_ms // 200))
    watched = task.temperatures if task.temperatures and task.habits.measured else task.temperatures + task.fine
    due_ms = steps.now_ms() + every_ms
    while left_ms:
        if steps.now_ms() >= due_ms and left_ms > task.integration_ms // 8:
            due_ms = steps.now_ms() + every_ms
            _watched(steps, watched)
        else:
            steps.sleep_ms(min(left_ms, nap_ms, max(10, due_ms - steps.now_ms())))
        left_ms = steps.feeding_ms()


def _count(steps: Measurement, task: Task, start: Reading, working_ms: int) -> Reading:
    """Poll the fine registers until the volume is in. The long reading that follows must agree with them."""
    began_ms = steps.now_ms()
    deadline_ms = began_ms + working_ms + task.habits.lag_ms + _patience_ms(task)
    temperatures = task.temperatures
    if not task.every_pulse_shows():  # the last pulses may be waiting for their integration
        _watched(steps, temperatures)
        steps.sleep_until(began_ms + task.integration_ms)
    while True:
        late = steps.now_ms() > deadline_ms
        glance = _watched(steps, temperatures + task.fine)
        # One more integration takes all the pulses, and a prompt long reading shows its temperatures.
        if not working_ms and not task.margin_ms:
            temperatures = []
        if late or _volume_is_in(task, start, glance):
            steps.sleep_until(steps.now_ms() + task.habits.trailing_ms())
            if task.habits.lag_ms:
                glance = _watched(steps, task.fine)
            stop = _watched(steps, task.temperatures + task.counters)
            if _agree(task, glance, stop):
                return stop
            if late:
                raise Fault("restless")
        _pause(steps, task)


def _watched(steps: Measurement, names: list[str]) -> Reading:
    reading = steps.read(names)
    steps.watch(reading)
    return reading


def _patience_ms(task: Task) -> int:
    return 3 * task.integration_ms + 2 * task.margin_ms + 5000


def _pause(steps: Measurement, task: Task) -> None:
    steps.sleep_ms(max(10, (task.integration_ms - 2000) // 16))


def _agree(task: Task, first: Reading, second: Reading) -> bool:
    return all(first[name] == second[name] for name in task.fine)


def _volume_is_in(task: Task, start: Reading, reading: Reading) -> bool:
    if not task.volume:
        return True
    wrap_ul = task.volume.wrap(start)
    off_ul = (task.volume.turned(start, reading) - task.volume_ul) % wrap_ul
    return min(off_ul, wrap_ul - off_ul) < start[task.volume.name].step
