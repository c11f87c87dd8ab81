"""The steps of a test point, for a meter that can be polled: select, settle, feed, count."""

from calorig_core.fault import Fault
from calorig_core.guards import temperature_fault
from calorig_core.measurement import Measurement
from calorig_core.registers import Reading
from calorig_core.task import Task

_WATCH_AT_LEAST_MS = 30_000
_MOST_WATCHES = 100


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
    deadline_ms = began_ms + _patience_ms(task)
    reading = steps.read(task.temperatures + task.counters)
    if not temperature_fault(task, reading):  # they may date from before the relays moved
        steps.sleep_until(began_ms + task.integration_ms)
        reading.update(steps.read(task.temperatures))
    while True:
        fault = temperature_fault(task, reading) or _unsteady(steps, task, reading)
        if not fault:
            steps.watch(reading)
            return reading
        if steps.now_ms() > deadline_ms:
            raise fault
        _pause(steps, task)
        if fault.code == "restless":
            reading.update(steps.read(task.temperatures + task.counters))
            steps.sleep_ms(task.integration_ms)  # only a whole integration shows that it has stopped
        else:
            reading.update(steps.read(task.temperatures))


def feed_and_count(steps: Measurement, task: Task, start: Reading) -> Reading:
    steps.announce("feed")
    working_ms = steps.feed(start)
    _wait_for_pulses(steps, task)
    steps.announce("count")
    return _count(steps, task, start, working_ms)


def _unsteady(steps: Measurement, task: Task, reading: Reading) -> Fault | None:
    """Read again after the margin, and bring `reading` up to date."""
    steps.sleep_until(steps.now_ms() + task.margin_ms)
    stale = task.temperatures if task.margin_ms else []
    again = steps.read(task.fine + stale)
    stood_still = _agree(task, reading, again)
    reading.update(again)
    return temperature_fault(task, reading) if stood_still else Fault("restless")


def _wait_for_pulses(steps: Measurement, task: Task) -> None:
    """A reading in each integration finds a bad contact, and keeps an optical port awake."""
    left_ms = steps.feeding_ms()
    every_ms = min(max(task.integration_ms * 3 // 4, left_ms // _MOST_WATCHES), _WATCH_AT_LEAST_MS)
    nap_ms = min(1000, max(250, left_ms // 200))
    due_ms = steps.now_ms() + every_ms
    while left_ms:
        if steps.now_ms() >= due_ms and left_ms > task.integration_ms // 8:
            due_ms = steps.now_ms() + every_ms
            _watched(steps, task.temperatures or task.fine)
        else:
            steps.sleep_ms(min(left_ms, nap_ms, max(10, due_ms - steps.now_ms())))
        left_ms = steps.feeding_ms()


def _count(steps: Measurement, task: Task, start: Reading, working_ms: int) -> Reading:
    """Poll the fine registers until the volume is in. The long reading that follows must agree with them."""
    began_ms = steps.now_ms()
    deadline_ms = began_ms + working_ms + _patience_ms(task)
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
            steps.sleep_until(steps.now_ms() + task.margin_ms)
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
