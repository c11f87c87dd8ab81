"""The steps of a test point: select, settle, feed, count. The PC and the unit both run these."""

from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.offsets import Offsets
from calorig_core.registers import Counter

# A meter may be set to a sensor offset of 0.99 K, and must then fail rather than fault. The
# closest two resistors of the usual points are 1.6 K apart, and must not be taken for each other.
WINDOW_NK = 1_200_000_000
_OPEN_NK = 185 * GIGA
_SHORTED_NK = 0
_WATCH_AT_LEAST_MS = 30_000
_MOST_WATCHES = 100


class Bench:
    """What the steps need of the outside world."""

    def now_ms(self) -> int:
        """A time that never wraps or goes back."""
        raise NotImplementedError

    def sleep_ms(self, ms: int) -> None:
        raise NotImplementedError

    def select(self, number: int) -> None:
        raise NotImplementedError

    def read(self, names: list[str]) -> dict[str, tuple[int, int]]:
        """The value and step of every register named, or a Fault."""
        raise NotImplementedError

    def feed(self, start: dict[str, tuple[int, int]]) -> int:
        """Start the volume. Returns the ms that the meter may need on its own to work it off."""
        raise NotImplementedError

    def feeding_ms(self) -> int:
        """How long the pulses will go on; 0 once they are all out."""
        raise NotImplementedError

    def announce(self, step: str) -> None:
        """Hear that "settle", "feed" or "count" begins."""


class Task:
    """One point as it is to be measured.

    `margin_ms` is how long a meter may go on changing after it first shows what is awaited.
    `frozen` names registers that must not move. `volume` is None for a meter that shows none, and
    `temperatures` has those that it shows. `offsets` gathers them while the point is measured.
    """

    def __init__(
        self,
        number: int,
        t1_nk: int,
        t2_nk: int,
        volume_ul: int,
        energy: Counter,
        volume: Counter | None,
        integration_ms: int,
        margin_ms: int,
        frozen: tuple[str, ...] = (),
    ) -> None:
        self.number = number
        self.t1_nk = t1_nk
        self.t2_nk = t2_nk
        self.volume_ul = volume_ul
        self.energy = energy
        self.volume = volume
        self.integration_ms = integration_ms
        self.margin_ms = margin_ms
        self.frozen = frozen
        self.temperatures = ["t1", "t2"]
        self.offsets = Offsets(t1_nk - t2_nk, integration_ms)
        self.every_pulse_shows = volume is not None
        counting = [energy, volume] if volume else [energy]
        self.fine = [counter.name for counter in counting]
        self.counters = self.fine + [counter.billing for counter in counting if counter.billing] + list(frozen)


def measure(bench: Bench, task: Task) -> tuple[dict[str, tuple[int, int]], dict[str, tuple[int, int]]]:
    """The meter's readings before and after the volume, or a Fault."""
    start = settle(bench, task)
    task.offsets.add(start, bench.now_ms())
    bench.announce("feed")
    working_ms = bench.feed(start)
    _watch(bench, task)
    bench.announce("count")
    stop = _count(bench, task, start, working_ms)
    measured_energy_uj(task, start, stop)
    return start, stop


def settle(bench: Bench, task: Task) -> dict[str, tuple[int, int]]:
    """Select the point, and wait until the meter shows its temperatures and stands still.

    The long reading is taken while the meter has yet to integrate. Once it has, the fine registers
    are read again and must agree, so that neither a damaged reading nor a stale one is ever used.
    """
    bench.announce("settle")
    bench.select(task.number)
    began = bench.now_ms()
    deadline = began + _patience_ms(task)
    reading = _read(bench, task.temperatures + task.counters)
    if not _temperature_fault(task, reading):  # they may date from before the relays moved
        _sleep_until(bench, began + task.integration_ms)
        reading.update(_read(bench, task.temperatures))
    while True:
        fault = _temperature_fault(task, reading)
        if not fault:
            _sleep_until(bench, bench.now_ms() + task.margin_ms)
            # After a margin the temperatures are old news, and are asked for again.
            again = _read(bench, task.fine + (task.temperatures if task.margin_ms else []))
            still = _agree(task, reading, again)
            reading.update(again)
            fault = _temperature_fault(task, reading) if still else Fault("restless")
            if not fault:
                return reading
        if bench.now_ms() > deadline:
            raise fault
        _pause(bench, task)
        reading.update(_read(bench, task.temperatures + (task.counters if fault.code == "restless" else [])))
        if fault.code == "restless":  # only a whole integration shows that it has stopped
            bench.sleep_ms(task.integration_ms)


def measured_energy_uj(task: Task, start: dict[str, tuple[int, int]], stop: dict[str, tuple[int, int]]) -> int:
    """The energy between two readings, provided that they show the task's volume and nothing else."""
    for name in task.frozen:
        if start[name] != stop[name]:
            raise Fault("billing-moved", name)
    if task.volume:
        counted_ul = task.volume.counted(start, stop)
        if abs(counted_ul - task.volume_ul) >= start[task.volume.name][1]:
            raise Fault("volume", task.volume.name, counted_ul, task.volume_ul)
    return task.energy.counted(start, stop)


def _count(bench: Bench, task: Task, start: dict[str, tuple[int, int]], working_ms: int) -> dict[str, tuple[int, int]]:
    """Poll the fine registers until the volume is in. The long reading that follows must agree with them."""
    began = bench.now_ms()
    deadline = began + working_ms + _patience_ms(task)
    watched = task.temperatures
    if not task.every_pulse_shows:  # the last pulses may be waiting for their integration
        _read_connected(bench, task, watched)
        _sleep_until(bench, began + task.integration_ms)
    while True:
        late = bench.now_ms() > deadline
        glance = _read_connected(bench, task, watched + task.fine)
        # One more integration takes all the pulses, and a prompt long reading shows its temperatures.
        if not working_ms and not task.margin_ms:
            watched = []
        if late or _volume_is_in(task, start, glance):
            _sleep_until(bench, bench.now_ms() + task.margin_ms)
            stop = _read_connected(bench, task, task.temperatures + task.counters)
            if _agree(task, glance, stop):
                return stop
            if late:
                raise Fault("restless")
        _pause(bench, task)


def _watch(bench: Bench, task: Task) -> None:
    """Wait for the pulses. A reading in each integration finds a bad contact, and keeps an optical port awake."""
    left_ms = bench.feeding_ms()
    every_ms = min(max(task.integration_ms * 3 // 4, left_ms // _MOST_WATCHES), _WATCH_AT_LEAST_MS)
    nap_ms = min(1000, max(250, left_ms // 200))
    due = bench.now_ms() + every_ms
    while left_ms:
        if bench.now_ms() >= due and left_ms > task.integration_ms // 8:
            due = bench.now_ms() + every_ms
            _read_connected(bench, task, task.temperatures or task.fine)
        else:
            bench.sleep_ms(min(left_ms, nap_ms, max(10, due - bench.now_ms())))
        left_ms = bench.feeding_ms()


def _read(bench: Bench, names: list[str]) -> dict[str, tuple[int, int]]:
    return dict(bench.read(names)) if names else {}


def _read_connected(bench: Bench, task: Task, names: list[str]) -> dict[str, tuple[int, int]]:
    """A reading whose temperatures, if it has any, are the point's."""
    reading = _read(bench, names)
    fault = _temperature_fault(task, reading)
    if fault:
        raise fault
    task.offsets.add(reading, bench.now_ms())
    return reading


def _patience_ms(task: Task) -> int:
    return 3 * task.integration_ms + 2 * task.margin_ms + 5000


def _pause(bench: Bench, task: Task) -> None:
    bench.sleep_ms(max(10, (task.integration_ms - 2000) // 16))


def _sleep_until(bench: Bench, ms: int) -> None:
    left_ms = ms - bench.now_ms()
    if left_ms > 0:
        bench.sleep_ms(left_ms)


def _agree(task: Task, first: dict[str, tuple[int, int]], second: dict[str, tuple[int, int]]) -> bool:
    return all(first[name] == second[name] for name in task.fine)


def _temperature_fault(task: Task, reading: dict[str, tuple[int, int]]) -> Fault | None:
    for name, true_nk in (("t1", task.t1_nk), ("t2", task.t2_nk)):
        shown_nk, step_nk = reading.get(name, (true_nk, 0))
        if abs(shown_nk - true_nk) > max(WINDOW_NK, step_nk):
            code = {_OPEN_NK: "open", _SHORTED_NK: "shorted"}.get(shown_nk, "temperature")
            return Fault(code, name, shown_nk, true_nk)
    return None


def _volume_is_in(task: Task, start: dict[str, tuple[int, int]], reading: dict[str, tuple[int, int]]) -> bool:
    if not task.volume:
        return True
    wrap = task.volume.wrap(start)
    off_ul = (task.volume.turned(start, reading) - task.volume_ul) % wrap
    return min(off_ul, wrap - off_ul) < start[task.volume.name][1]
