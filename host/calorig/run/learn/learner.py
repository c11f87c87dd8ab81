"""The order of learning."""

import datetime
from fractions import Fraction

from calorig.dialogue import Aborted, Instruction, Operator, Progress
from calorig.domain.faults import faults_in_words
from calorig.domain.messages import as_bench_error, input_error, message, say
from calorig.domain.profile import Profile, look_up
from calorig.domain.records import MeterFacts, Reading
from calorig.domain.terms import pulse_litres
from calorig.meters import Meter, open_meter
from calorig.run.identify import meter_facts
from calorig.run.job import Job
from calorig.run.learn import lag, noise, points, remainder, result, rhythm, settling
from calorig.run.learn.allowance import HIGHEST_GAIN, Allowance
from calorig.run.learn.doses import Doser, beat_wh
from calorig.run.learn.experiment import Experiment
from calorig.run.learn.findings import Findings, UnmeasurableError
from calorig.run.learn.pulse_value import FIRST_PULSES, LARGEST_PULSE_L, PulseFinder
from calorig.run.watch import PatientOperator, Watch, WatchedLine
from calorig.run.wording import energy_text
from calorig.support.errors import BenchError
from calorig.unit import Unit
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.registers import BILLING, FINE, TEMPERATURES

_BEATS_IN_ALL = 2.5 * settling.MOST_BEATS_FED  # the longest flow at its worst, and all that comes before it
_USUAL_PULSE_L = 50  # for the first question, where nobody states the pulse value
_LEAST_JUMP = 2  # the greatest ΔΘ over the least


def learn(unit: Unit, line: Line, start: Profile, job: Job, operator: Operator | None = None) -> result.Learnt:
    """Measure the meter on `line`, which the profile `start` can read, and give its profile. Nothing is stored.

    Of `job`, only `yes` and what a meter does not tell are used. Raises InputError before anything is fed in,
    BenchError for a fault of the bench, and Aborted. However it ends, the unit is left safe.
    """
    try:
        with faults_in_words(profile=start.name):
            return _Learner(unit, line, start, job, operator or Operator()).learn()
    finally:
        unit.leave_safe()


class _Learner:
    def __init__(self, unit: Unit, line: Line, start: Profile, job: Job, operator: Operator) -> None:
        self._unit = unit
        self._start = start
        self._job = job
        self._operator = PatientOperator(operator, unit)
        self._watch = Watch(unit, operator)
        self._meter: Meter = open_meter(start, WatchedLine(line, self._watch), "pulses", self._operator)

    def learn(self) -> result.Learnt:
        if self._meter.readings == "typed":
            raise input_error("learn-typed", profile=self._start.name)
        if self._start.compact:
            raise input_error("learn-compact", profile=self._start.name)
        self._operator.show(Progress(0, "settle", 0, 0))
        calibration = self._unit.calibration()
        facts = self._facts()
        present = self._meter.read(BILLING + FINE + TEMPERATURES)
        chosen = points.choose(calibration, facts, self._start)
        _check_registers(chosen.use, present)
        allowance = Allowance(self._operator, self._job.yes)
        experiment = Experiment(self._unit, self._meter, self._watch, self._operator, allowance, chosen, present)

        stated_l = self._stated_pulse_l(facts)
        allowance.ask_for(_most_wh(experiment, float(stated_l or _USUAL_PULSE_L)))
        try:
            return self._learn_from(experiment, facts, present, stated_l)
        except (Aborted, BenchError, Fault):
            self._operator.show(
                Instruction(say(message("learn-cut-short", energy=energy_text(experiment.last.energy_wh))))
            )
            raise

    def _learn_from(
        self, experiment: Experiment, facts: MeterFacts, present: Reading, stated_l: Fraction | None
    ) -> result.Learnt:
        allowance = experiment.allowance
        self._announce("learn-step-pulse")
        finder = PulseFinder(experiment, stated_l, self._stated_class(facts))
        try:
            pulse = finder.find()
        except UnmeasurableError as error:
            raise as_bench_error(error.why, "learn") from None
        found = Findings(self._start, facts, present, self._unit.simulated, datetime.date.today(), pulse)
        found.wires = self._job.wires
        found.slowest_s = finder.integration_bound_s()
        try:
            allowance.ask_for(_most_wh(experiment, float(pulse.litres)))
            self._measure_habits(experiment, finder, found)
        except UnmeasurableError as error:
            found.gaps.append(error.why)
        cost = result.Cost(experiment.now_s(), experiment.last.energy_wh, allowance.limit_wh, experiment.readouts)
        return result.Learnt.of(found, cost)

    def _measure_habits(self, experiment: Experiment, finder: PulseFinder, found: Findings) -> None:
        """Each step needs those before it."""
        self._announce("learn-step-rhythm")
        beating = rhythm.find(experiment, found.pulse, finder.integration_bound_s(), finder.latest_s)
        if (
            finder.slowest_s > beating.integration_s + beating.doubt_s + beating.delay_s
        ):  # slower at rest than under flow
            raise UnmeasurableError(message("learn-irregular"))
        doser = Doser(experiment, found.pulse, beating)
        beat = doser.beat()

        self._announce("learn-step-lag")
        arrival = lag.find(doser, beat)
        found.integration_s = beating.integration_s  # the doses have borne it out
        found.volume_delay_s = beating.delay_s
        doser.lag_s = arrival.lag_s
        found.energy_lag_s = arrival.lag_s + lag.of_billing_s(doser)

        if experiment.points.high.delta_k < _LEAST_JUMP * experiment.points.low.delta_k:
            raise UnmeasurableError(message("learn-no-jump"))
        self._announce("learn-step-settling")
        settled = settling.find(doser, beat, arrival.beat_wh)
        found.temperature_every_s, found.settle_s = settled.temperature_every_s, settled.settle_s

        self._announce("learn-step-noise")
        found.carries_remainder = remainder.is_carried(doser, settled)
        found.noise = noise.find(doser, settled)

    def _facts(self) -> MeterFacts:
        """Nobody is asked for the pulse value and the input class, which are to be found, nor for the wires."""
        job = self._job.changed(mode="legal", wires=self._job.wires or 2)
        return meter_facts(self._meter.identify(), self._start, job, self._operator)

    def _announce(self, step: str) -> None:
        self._operator.show(Instruction(say(message(step))))

    def _stated_pulse_l(self, facts: MeterFacts) -> Fraction | None:
        for source in (self._job, self._start):
            if litres := pulse_litres(source.litres_per_pulse, source.pulses_per_litre):
                return litres
        return pulse_litres(look_up(self._start.configuration.litres_per_pulse, facts.config_no), None)

    def _stated_class(self, facts: MeterFacts) -> str | None:
        told = look_up(self._start.configuration.pulse_input, facts.config_no)
        return self._job.pulse_input or self._start.pulse_input or told


def _check_registers(use: str, present: Reading) -> None:
    for name in (use, "volume"):
        if name not in present and f"{name}_fine" not in present:
            raise Fault("no-register", name)


def _most_wh(experiment: Experiment, pulse_l: float) -> float:
    """The most that learning adds with this pulse value. It covers finding that the value is another."""
    low, high = experiment.points.low, experiment.points.high
    for_pulse_wh = 2 * FIRST_PULSES * LARGEST_PULSE_L * low.wh_per_l
    for_timing_wh = _BEATS_IN_ALL * beat_wh(pulse_l, high, experiment.energy_step_wh)
    for_noise_wh = noise.series_wh(experiment.energy_step_wh, pulse_l * low.wh_per_l)
    return HIGHEST_GAIN * max(for_pulse_wh, for_timing_wh + for_noise_wh)
