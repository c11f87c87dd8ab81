"""The steps of a point for a meter whose readings the operator types."""

from calorig.dialogue import Instruction
from calorig.domain import messages
from calorig.domain.messages import message
from calorig.domain.records import Reading
from calorig.meters.display import DisplayMeter, is_plausible
from calorig.meters.ledger import Moment, Shown, reading_of
from calorig.run.steps import seldom
from calorig.run.steps.in_rounds import InRounds
from calorig_core.fault import Fault
from calorig_core.fixed import UL_PER_L
from calorig_core.guards import temperature_fault
from calorig_core.measurement import Measurement
from calorig_core.registers import Counter

_LEAST_MPE = 0.005  # an energy further off than this is asked for twice


class TypedSteps:
    """Each reading that a result rests on is typed twice: at the end of one point, and at the start of the next.

    Any answer may correct an earlier entry, so the readings are taken anew from the entries before each check.
    """

    def __init__(self, steps: Measurement, meter: DisplayMeter, in_rounds: InRounds | None = None) -> None:
        self._steps = steps
        self._task = steps.task
        self._meter = meter
        self._in_rounds = in_rounds
        self._start: Moment = {}
        self._between_rounds: dict[int, Shown] = {}  # by the round's place
        self._temperatures_at_stop: Moment = {}

    def measure(self) -> tuple[Reading, Reading]:
        meter, task = self._meter, self._task
        meter.begun = True
        meter.note(message("typed-readings"))
        with meter.attended():
            seldom.wait_for_temperatures(self._steps)
            shown = meter.start_temperatures(task)
            for name in task.counters:
                meter.confirm(name, "start", f"Point {task.number}, start")
            self._start = meter.moment(task.counters) | shown
            self._steps.correct_left(reading_of(meter.unused()))
            self._feed()
            self._enter_stop()
            meter.entries.review(task.number)
            start, stop = self._checked()
        self._steps.correct_left(reading_of(meter.unused()))
        meter.close(task.number)
        meter.note(message("temperatures-unwatched" if shown else "temperatures-unread"))
        return start, stop

    def _feed(self) -> None:
        start = reading_of(self._start)
        if self._in_rounds:
            self._in_rounds.feed_all(start, self._look, None)
            self._task = self._steps.task
        elif self._task.feed.pulses:
            seldom.feed(self._steps, start)
        else:
            self._have_key_pressed(start)

    def _look(self) -> Reading:
        shown = self._meter.enter_round(self._task.number, self._task.energy.name)
        if self._in_rounds and not self._is_second_look():
            self._between_rounds[len(self._in_rounds.done)] = shown
        return {shown.name: shown.value}

    def _is_second_look(self) -> bool:
        """One that follows its round's own reading, with nothing fed between them."""
        in_rounds = self._in_rounds
        return bool(in_rounds and sum(one.pulses for one in in_rounds.done) == in_rounds.feed.pulses)

    def _have_key_pressed(self, start: Reading) -> None:
        """The operator sees when the meter has done, and only then types the stop readings."""
        steps, task = self._steps, self._task
        presses = len(task.feed.portions) or 1
        steps.begin(start)
        steps.announce("feed")
        code = "press-key" if presses == 1 else "press-key-again"
        words = message(code, point=task.number, litres=task.volume_ul / presses / UL_PER_L, times=presses)
        self._meter.operator.show(Instruction(messages.say(words)))
        for _ in range(presses):
            steps.sleep_ms(self._meter.line.simulated_key())
        steps.announce("count")

    def _enter_stop(self) -> None:
        meter, task = self._meter, self._task
        if task.volume:
            meter.enter_stop(task.number, self._start, task.volume, task.volume_ul, 0)
        self._steps.check_held()
        if task.volume and self._count_fault():
            meter.entries.review(task.number)
            if fault := self._count_fault():
                raise fault
        meter.enter_stop(task.number, self._start, task.energy, task.true_uj, _LEAST_MPE)
        if task.energy.billing:
            billing = Counter(task.energy.billing, task.energy.digits)
            meter.enter_stop(task.number, self._start, billing, task.true_uj, _LEAST_MPE)
        if not self._count_fault() and self._calls_for_temperatures():
            self._temperatures_at_stop = meter.entries.shown_temperatures(task, "stop")

    def _calls_for_temperatures(self) -> bool:
        """A lead may have come off meanwhile."""
        task, (start, stop) = self._task, self._readings()
        name = task.energy.name
        plausible = is_plausible(task.energy, start[name], stop[name], task.true_uj, _LEAST_MPE)
        return seldom.is_gross(task, start, stop) or (seldom.has_temperatures(start) and not plausible)

    def _readings(self) -> tuple[Reading, Reading]:
        stop = self._meter.known(self._task.counters) | reading_of(self._temperatures_at_stop)
        return reading_of(self._start), stop

    def _count_fault(self) -> Fault | None:
        return seldom.count_fault(self._task, *self._readings())

    def _checked(self) -> tuple[Reading, Reading]:
        task, (start, stop) = self._task, self._readings()
        if fault := self._count_fault() or temperature_fault(task, start) or temperature_fault(task, stop):
            raise fault
        if seldom.is_gross(task, start, stop):
            if not seldom.has_temperatures(stop):
                raise Fault("unchecked")
            if not task.volume:
                raise messages.bench_error("key-volume-unproven", "unchecked", point=task.number)
        if in_rounds := self._in_rounds:
            for place, shown in self._between_rounds.items():
                in_rounds.done[place] = in_rounds.done[place].changed(reading={shown.name: shown.value})
        return start, stop
