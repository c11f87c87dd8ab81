"""The steps of a test point: select, settle, feed, count. The PC and the unit both run these."""

from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.registers import Counter

# A meter may be set to a sensor offset of 0.99 K, and must then fail rather than fault. The
# closest two resistors of the usual points are 1.6 K apart, and must not be taken for each other.
WINDOW_NK = 1_200_000_000
_OPEN_NK = 185 * GIGA
_SHORTED_NK = 0
_WATCH_AT_LEAST_MS = 30_000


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
    `frozen` names registers that must not move.
    """

    def __init__(
        self,
        number: int,
        t1_nk: int,
        t2_nk: int,
        volume_ul: int,
        energy: Counter,
        volume: Counter,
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
        named = (energy.name, volume.name, energy.billing, volume.billing)
        self.counters = [name for name in named if name] + list(frozen)


def measure(bench: Bench, task: Task) -> tuple[dict[str, tuple[int, int]], dict[str, tuple[int, int]]]:
    """The meter's readings before and after the volume, or a Fault."""
    start = settle(bench, task)
    bench.announce("feed")
    working_ms = bench.feed(start)
    _watch(bench, task)
    bench.announce("count")
    stop = _wait(bench, task, start, working_ms)
    measured_energy_uj(task, start, stop)
    return start, stop


def settle(bench: Bench, task: Task) -> dict[str, tuple[int, int]]:
    """Select the point, and wait until the meter shows its temperatures and stands still."""
    bench.announce("settle")
    bench.select(task.number)
    return _wait(bench, task, None, 0)


def measured_energy_uj(task: Task, start: dict[str, tuple[int, int]], stop: dict[str, tuple[int, int]]) -> int:
    """The energy between two readings, provided that they show the task's volume and nothing else."""
    for name in task.frozen:
        if start[name] != stop[name]:
            raise Fault("billing-moved", name)
    counted_ul = task.volume.counted(start, stop)
    if abs(counted_ul - task.volume_ul) >= start[task.volume.name][1]:
        raise Fault("volume", task.volume.name, counted_ul, task.volume_ul)
    return task.energy.counted(start, stop)


def _wait(
    bench: Bench, task: Task, start: dict[str, tuple[int, int]] | None, working_ms: int
) -> dict[str, tuple[int, int]]:
    """Poll until the temperatures are right and, after a `start`, the volume is in.

    Two readings must agree, so that neither a damaged one nor one taken while the meter was
    updating its registers is ever used.
    """
    began = bench.now_ms()
    deadline = began + working_ms + 3 * task.integration_ms + 2 * task.margin_ms + 5000
    # Temperatures that are right at once may date from before the relays moved.
    fresh_at = began + task.integration_ms if start is None else began
    held: list[tuple[int, int]] | None = None
    held_since = began
    while True:
        asked = bench.now_ms()
        reading = bench.read(["t1", "t2"] + task.counters)
        fault = _temperature_fault(task, reading)
        if start is not None:
            if fault:
                raise fault
            fault = _volume_fault(task, start, reading)
        counts = [reading[name] for name in task.counters]
        if fault:
            held, fresh_at = None, began
        elif counts != held:
            first = held is None
            held, held_since = counts, bench.now_ms()
            fault = None if first else Fault("restless")
        elif asked >= max(fresh_at, held_since + task.margin_ms):
            return reading
        if fault and asked > deadline:
            raise fault
        bench.sleep_ms(max(10, (task.integration_ms - 2000) // 16))


def _watch(bench: Bench, task: Task) -> None:
    """Wait for the pulses. Reading meanwhile finds a lost contact, and keeps an optical port awake."""
    left_ms = bench.feeding_ms()
    every_ms = min(max(task.integration_ms, left_ms // 20), _WATCH_AT_LEAST_MS)
    nap_ms = min(1000, max(250, left_ms // 200))
    due = bench.now_ms() + every_ms
    while left_ms:
        if bench.now_ms() >= due and left_ms > 1000:
            fault = _temperature_fault(task, bench.read(["t1", "t2"]))
            if fault:
                raise fault
            due = bench.now_ms() + every_ms
        else:
            bench.sleep_ms(min(left_ms, nap_ms))
        left_ms = bench.feeding_ms()


def _temperature_fault(task: Task, reading: dict[str, tuple[int, int]]) -> Fault | None:
    for name, true_nk in (("t1", task.t1_nk), ("t2", task.t2_nk)):
        shown_nk, step_nk = reading[name]
        if abs(shown_nk - true_nk) > max(WINDOW_NK, step_nk):
            code = {_OPEN_NK: "open", _SHORTED_NK: "shorted"}.get(shown_nk, "temperature")
            return Fault(code, name, shown_nk, true_nk)
    return None


def _volume_fault(task: Task, start: dict[str, tuple[int, int]], reading: dict[str, tuple[int, int]]) -> Fault | None:
    wrap = task.volume.wrap(start)
    off_ul = (task.volume.turned(start, reading) - task.volume_ul) % wrap
    if min(off_ul, wrap - off_ul) < start[task.volume.name][1]:
        return None
    try:
        counted_ul = task.volume.counted(start, reading)
    except Fault as fault:
        return fault
    return Fault("volume", task.volume.name, counted_ul, task.volume_ul)
