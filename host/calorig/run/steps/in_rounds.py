"""Feeding a point in rounds, between a start reading and a stop reading that the meter's own steps take."""

from collections.abc import Callable

from calorig.domain import faults, rounds
from calorig.domain.records import Feed, Reading, Round
from calorig.domain.rounds.stored import seen_in
from calorig.domain.setup import Setup
from calorig.meters import Meter
from calorig.run.pulse_count import Pulses
from calorig.run.rounds.aim import Aim, stretch_for
from calorig.run.rounds.choice import terms_of
from calorig.run.rounds.terms import Burst
from calorig.run.steps import seldom
from calorig_core.fault import Fault
from calorig_core.measurement import Measurement
from calorig_core.task import Task

_WATCHES = 10
_LOOKS_AN_INTEGRATION = 16
_PATIENCE = 4  # integrations, after which a volume that has not shown is lost
_LATE = "late"

Look = Callable[[], Reading]


class InRounds:
    """One measurement's rounds. `feed` is the planned one at first, and in the end what was fed."""

    def __init__(self, steps: Measurement, setup: Setup, feed: Feed, meter: Meter) -> None:
        course = feed.course
        if not course:
            raise ValueError("this feed is not one in rounds")
        self._steps = steps
        self._setup = setup
        self._present = steps.task.present
        self._pulses = Pulses(setup, feed.point, self._present)
        self._terms = terms_of(setup, feed.point, self._present, meter)
        self._course = course
        self._start: Reading = {}
        self._integrated_ms: int | None = None  # just before the meter was last seen to integrate
        self.feed = feed
        self.done: list[Round] = []

    def feed_all(self, start: Reading, look: Look, watch: Callable[[], None] | None) -> None:
        """`look` gives a sound reading, and `watch` checks the contacts. The steps' task is then the whole feed."""
        steps, self._start = self._steps, start
        course, energy = self._course, start[steps.task.energy.name]
        stretch = stretch_for(energy.amount // energy.step)
        aim = Aim(self._terms, course.halvings, course.most_pulses, course.most_rounds, course.proves_carry, stretch)
        steps.announce("feed")
        while True:
            was_early = not aim.past_long_round
            burst = aim.next_round(self._seen(self.done))
            if not burst:
                break
            if burst.rested:
                steps.sleep_ms(steps.task.integration_ms)
            steps.task = self._task_of(burst)
            seldom.send(steps, start, watch, _WATCHES)
            self._add_to_feed(burst)
            steps.task = self._setup.task(self.feed, self._present)
            is_long = was_early and aim.past_long_round
            if is_long:
                steps.announce("count")
            self.done.append(self._counted(burst, look, watch))
            if is_long and not steps.task.habits.measured:  # a late energy shows best after the most volume
                steps.sleep_ms(steps.task.integration_ms)
                self._check_unmoved(look())
        if not steps.task.habits.measured:
            steps.sleep_ms(steps.task.integration_ms)

    def finish(self, stop: Reading) -> None:
        """The stop reading must be the last round's, and takes its place: a typed one has the volume too."""
        self._check_unmoved(stop)
        self.done[-1] = self.done[-1].changed(reading=stop)

    def _add_to_feed(self, burst: Burst) -> None:
        """The whole feed has the period of its longest round."""
        bursts = [*(Burst(one.pulses, one.period_us) for one in self.done), burst]
        integration_s = self._steps.task.integration_ms / 1000
        self.feed = self._pulses.spread(sum(one.pulses for one in bursts)).changed(
            period_us=max(bursts).period_us,
            integrations=sum(1 + int(one.seconds // integration_s) for one in bursts),
            course=self.feed.course,
        )

    def _task_of(self, burst: Burst) -> Task:
        return self._setup.task(self._pulses.spread(burst.pulses).changed(period_us=burst.period_us), self._present)

    def _counted(self, burst: Burst, look: Look, watch: Callable[[], None] | None) -> Round:
        """The round, with the reading that shows all its pulses."""
        steps, task = self._steps, self._steps.task
        if self._terms.polled:
            found = self._polled(burst, look)
        else:
            counted_ms = steps.now_ms() + task.integration_ms + task.habits.trailing_ms()
            if watch:  # the reading may show a later integration than the one that took the pulses
                watch()
            steps.sleep_until(counted_ms)
            found = _as_round(burst, look())
        steps.check_held()
        if fault := self._count_fault(found):
            steps.sleep_ms(_PATIENCE * task.integration_ms)
            raise fault if self._count_fault(found.changed(reading=look())) else _unsteady(_LATE)
        return found

    def _polled(self, burst: Burst, look: Look) -> Round:
        """Read as soon as the volume shows, so that the next round has a whole integration before it."""
        steps, task = self._steps, self._steps.task
        look_ms = max(100, task.integration_ms // _LOOKS_AN_INTEGRATION)
        deadline_ms = steps.now_ms() + _PATIENCE * task.integration_ms + task.habits.trailing_ms()
        if task.habits.measured and self._integrated_ms is not None:  # readouts before the next one are wasted
            steps.sleep_ms((self._integrated_ms - steps.now_ms()) % task.integration_ms)
        looked_ms = steps.now_ms() - look_ms
        while True:
            earlier_ms, looked_ms = looked_ms, steps.now_ms()
            found = _as_round(burst, look())
            if not self._count_fault(found) or looked_ms > deadline_ms:
                break
            steps.sleep_until(looked_ms + look_ms)
        self._integrated_ms = earlier_ms
        if task.habits.trailing_ms():
            steps.sleep_ms(task.habits.trailing_ms())
            return found.changed(reading=look())
        return found

    def _count_fault(self, found: Round) -> Fault | None:
        """What keeps a reading from showing every pulse so far."""
        task, start = self._steps.task, self._start
        volume = seldom.volume_counter(task)
        if volume.name not in found.reading:
            return None
        if fault := seldom.count_fault(task, start, found.reading):
            return fault
        if rounds.counts_every_pulse(self._terms.scale, self._seen([*self.done, found])):
            return None
        return Fault("volume", volume.name, volume.counted(start, found.reading), task.volume_ul)

    def _check_unmoved(self, reading: Reading) -> None:
        last = self.done[-1].reading
        if any(reading[name] != last[name] for name in self._steps.task.fine if name in last):
            raise _unsteady(_LATE)

    def _seen(self, done: list[Round]) -> list[rounds.Seen]:
        return seen_in(self._steps.task, self._start, done)


def _as_round(burst: Burst, reading: Reading) -> Round:
    return Round(pulses=burst.pulses, period_us=burst.period_us, rested=burst.rested, reading=reading)


def _unsteady(sign: str) -> Exception:
    return faults.in_words(Fault("unsteady", sign))
