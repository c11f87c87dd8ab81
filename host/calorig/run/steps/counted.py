"""The steps for a meter that gives test pulses. docs/meters.md says what each check can and cannot see."""

from calorig.domain import messages, portions
from calorig.domain.messages import message
from calorig.domain.records import Reading
from calorig.meters.pulses import PulseMeter
from calorig.run.steps import seldom
from calorig_core import limits
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UL_PER_L
from calorig_core.habits import SLOWEST_CYCLE_MS
from calorig_core.measurement import OPERATOR_WAIT_MS, Measurement
from calorig_core.task import Feed, Task

_LOOKS_AN_INTEGRATION = 20
_LEAST_QUIET_MS = 100
_QUIET_GAPS = 3  # a count stands once this many of its pulses have failed to come
_SURE_COUNT = 2  # a portion that is worth this many test pulses must bring at least one
_TELLING_COUNT = 16  # from this many test pulses for a volume pulse, the portions show any that is lost
_ENDLESS = 20  # times the expected count, which no error of a meter explains
_HARMLESS_GLITCHES = 1e-4  # of the count: a fiftieth of the least MPE


class CountedRun:
    """All the measurements of a run, since the counter and the display run on through them."""

    def __init__(self, meter: PulseMeter) -> None:
        self._meter = meter
        self._last: Measurement | None = None
        self._volume_ul = 0
        self._errors: list[tuple[Task, float]] = []
        self._unseen_loss = 1.0
        self._shows_volume_pulses = False

    def measure(self, steps: Measurement) -> tuple[Reading, Reading]:
        meter, task = self._meter, steps.task
        if self._last is None:
            meter.display.ask_first(list(meter.credited))
            meter.counter.start_counter(meter.profile.test_pulse_filter_us)
        self._last = steps
        seldom.wait_for_temperatures(steps)
        self._check_nothing_came()
        start = meter.read(task.counters)
        steps.begin(start)
        steps.announce("feed")
        counts = _Portions(steps, meter).feed()
        steps.task = task
        steps.announce("count")
        meter.credited[task.point.use] += sum(counts)
        stop = meter.read(task.counters)
        self._take_stock(task, counts)
        meter.note(message("temperatures-unread"))
        if seldom.is_gross(task, start, stop):
            stop |= self._rule_out_the_bench(task)
        return start, stop

    def finish(self) -> None:
        """No late pulse may come, and the display, if it was read, must agree."""
        meter, steps = self._meter, self._last
        if steps is None:
            return
        steps.sleep_ms(steps.task.integration_ms + steps.task.habits.trailing_ms())
        self._check_nothing_came()
        meter.display.ask_last("volume", self._volume_ul, 0)
        for use, count in meter.credited.items():
            meter.display.ask_last(use, count * meter.pulse_uj, meter.pulse_uj * 2)
        unseen_volume = self._unseen_volume()
        for task, error in self._errors:
            self._check_blame(task, error, unseen_volume)
        meter.note(message("test-pulses-counted", loss_pct=100 * self._unseen_loss))
        if unseen_volume == 1:
            meter.note(message("volume-unchecked"))
        elif unseen_volume:
            meter.note(message("volume-by-display", share_pct=100 * unseen_volume))
        if not any(use in meter.display.last for use in meter.credited):
            meter.note(message("display-unread"))

    def _check_nothing_came(self) -> None:
        stray = self._meter.counter.counted().pulses - sum(self._meter.credited.values())
        if stray:
            raise messages.bench_error("stray-test-pulses", "restless", count=stray)

    def _take_stock(self, task: Task, counts: list[int]) -> None:
        expected = task.true_uj / self._meter.pulse_uj
        self._volume_ul += task.volume_ul
        self._errors.append((task, sum(counts) / expected - 1))
        self._unseen_loss = min(self._unseen_loss, portions.unseen_loss(counts, _noise(task)))
        if task.feed.pulses and len(counts) > 1 and expected / task.feed.pulses >= _TELLING_COUNT:
            self._shows_volume_pulses = True

    def _rule_out_the_bench(self, task: Task) -> Reading:
        shown = self._meter.entries.temperatures(task, "stop")
        if not shown:
            raise Fault("unchecked")
        return shown

    def _unseen_volume(self) -> float:
        """The share of the volume that could have been lost evenly; 1 if nothing bounds it."""
        if self._shows_volume_pulses:
            return 0
        shown = self._meter.display.last.get("volume")
        return min(1, shown.step / self._volume_ul) if shown else 1

    def _check_blame(self, task: Task, error: float, unseen_volume: float) -> None:
        """A meter is not failed for what a wrong energy of a test pulse, or a lost volume pulse, would explain."""
        meter = self._meter
        if abs(error) > seldom.GROSS_ERROR:
            shown = meter.display.last.get(task.point.use)
            doubt_uj = abs(error) * meter.credited[task.point.use] * meter.pulse_uj / max(1, 1 + error)
            if not shown or 2 * shown.step > doubt_uj:
                raise messages.bench_error("pulse-energy-unchecked", "unchecked", point=task.number)
        mpe = limits.mpe_ppb(task.point.delta_nk, round(meter.profile.delta_min_k * GIGA)) / GIGA
        if task.feed.pulses and mpe < abs(error) <= mpe + unseen_volume:
            raise messages.bench_error("volume-unproven", "unchecked", point=task.number)
        if not task.feed.pulses and abs(error) > seldom.GROSS_ERROR and abs(error) <= 2 * unseen_volume:
            raise messages.bench_error("key-volume-unproven", "unchecked", point=task.number)


class _Portions:
    """One point's portions. Each is counted before the next goes in."""

    def __init__(self, steps: Measurement, meter: PulseMeter) -> None:
        self._steps = steps
        self._meter = meter
        self._task = task = steps.task
        self._sizes = task.feed.portions or (max(1, task.feed.pulses),)
        self._count_each = task.true_uj / meter.pulse_uj / sum(self._sizes)
        self._longest_ms = task.integration_ms + task.habits.trailing_ms()  # from a volume to its first test pulse

    def feed(self) -> list[int]:
        steps, meter, task = self._steps, self._meter, self._task
        before = meter.counter.counted()
        counts: list[int] = []
        for size in self._sizes:
            counts.append(self._portion(size, before.pulses + sum(counts)))
            steps.check_held()
            meter.line.note({"point": task.number, "portion": size, "test_pulses": counts[-1]})
            fed = sum(self._sizes[: len(counts)])
            steps.marks.append((task.volume_ul * fed // sum(self._sizes), sum(counts) * meter.pulse_uj))
            if len(counts) > 1 and not any(counts) and (fed - 1) * self._count_each >= _SURE_COUNT:
                break
        after = meter.counter.counted()
        self._check(counts, (after.edges - after.pulses) - (before.edges - before.pulses))
        return counts

    def _check(self, counts: list[int], rejected: int) -> None:
        if abs(rejected) > _HARMLESS_GLITCHES * sum(counts):
            raise messages.bench_error("glitches", "test-pulses", rejected=abs(rejected), count=sum(counts))
        if not any(counts):
            raise messages.bench_error("no-test-pulses", "no-energy")
        if not portions.are_even(self._sizes, counts, _noise(self._task)):
            place, share = portions.odd_one(self._sizes, counts)
            raise messages.bench_error("uneven", "test-pulses", place=place + 1, count=counts[place], share=share)

    def _portion(self, size: int, before: int) -> int:
        steps, expected = self._steps, size * self._count_each
        if not self._task.feed.pulses:
            return self._press(before, expected)
        self._send(size)
        habits = self._task.habits
        # A prompt meter that has not begun to answer yet will take the whole portion into one integration.
        in_one = habits.measured and not habits.trailing_ms() and self._count() == before
        whole_ms = steps.now_ms() + self._longest_ms + _LEAST_QUIET_MS
        is_awaited = not habits.measured and expected >= _SURE_COUNT
        if not self._moves(before, whole_ms + SLOWEST_CYCLE_MS * is_awaited):
            return 0
        return self._standing(before, expected, 0 if in_one else whole_ms, self._shortest_quiet_ms()) - before

    def _send(self, size: int) -> None:
        steps, task, feed = self._steps, self._task, self._task.feed
        portion = Feed(task.volume_ul * size // feed.pulses, 1, size, feed.period_us, feed.pulse_input)
        steps.task = Task(task.point, portion, task.mode, task.habits, task.present)
        steps.feed({})
        while left_ms := steps.feeding_ms():
            steps.sleep_ms(min(left_ms, 1000))

    def _press(self, before: int, expected: float) -> int:
        """The meter works its volume off in integrations of its own, so the count must stand for a whole one."""
        steps, task = self._steps, self._task
        steps.equipment.ask_operator(Feed(task.volume_ul // len(self._sizes), 1))
        self._meter.line.simulated_key()
        if not self._moves(before, steps.now_ms() + OPERATOR_WAIT_MS + self._longest_ms):
            litres = task.volume_ul / len(self._sizes) / UL_PER_L
            raise messages.bench_error("no-test-pulses-by-key", "no-autointegration", litres=litres)
        return self._standing(before, expected, 0, self._longest_ms + self._shortest_quiet_ms()) - before

    def _moves(self, before: int, until_ms: int) -> bool:
        while True:
            last_look = self._steps.now_ms() > until_ms
            if self._count() != before:
                return True
            if last_look:
                return False
            self._steps.sleep_ms(self._task.integration_ms // _LOOKS_AN_INTEGRATION)

    def _standing(self, before: int, expected: float, not_before_ms: int, least_quiet_ms: int) -> int:
        """The count, once it stands. A meter that pays out slowly is given as much longer to show that."""
        steps = self._steps
        began_ms = moved_ms = steps.now_ms()
        count = self._count()
        while True:
            gap_ms = (moved_ms - began_ms) // max(1, count - before)
            quiet_ms = max(least_quiet_ms, _QUIET_GAPS * gap_ms)
            left_ms = max(moved_ms + quiet_ms, not_before_ms) - steps.now_ms()
            steps.sleep_ms(max(1, min(left_ms, self._task.integration_ms // _LOOKS_AN_INTEGRATION)))
            looked_ms = steps.now_ms()
            earlier, count = count, self._count()
            if count - before > _ENDLESS * (expected + 1):
                raise messages.bench_error("endless-test-pulses", "test-pulses", times=_ENDLESS)
            if count != earlier:
                moved_ms = steps.now_ms()
            elif looked_ms >= max(moved_ms + quiet_ms, not_before_ms):
                return count

    def _shortest_quiet_ms(self) -> int:
        return max(_LEAST_QUIET_MS, round(_QUIET_GAPS * 1000 / self._meter.profile.test_pulse_hz))

    def _count(self) -> int:
        return self._meter.counter.counted().pulses


def _noise(task: Task) -> float:
    """One integration's, as a part of the energy."""
    return task.habits.noise_nk / abs(task.point.delta_nk)
