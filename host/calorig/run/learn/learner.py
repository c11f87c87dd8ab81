"""The order of learning: the pulse value, an ordinary run, a long series, and a trial from idle."""

import datetime
import math
from fractions import Fraction

from calorig.dialogue import Instruction, Operator
from calorig.domain.messages import Value, bench_error, input_error, message, say
from calorig.domain.profile import Profile, look_up
from calorig.domain.setting_values import pulse_litres
from calorig.run import forecast
from calorig.run.identify import meter_facts
from calorig.run.job import Job
from calorig.run.learn import timing
from calorig.run.learn.pulse_value import Pulse, PulseFinder, classes_to_try
from calorig.run.learn.result import Cost, Learnt, LearntFigures
from calorig.run.noise import NoiseSeries, pulses_for
from calorig.run.study import HIGHEST_GAIN, MeterStudy, studying
from calorig.unit import Unit
from calorig_core.aims import Plan
from calorig_core.conditions import SLOWEST_CYCLE_MS, USUAL_NOISE_NK
from calorig_core.decision import FAIL, PASS
from calorig_core.estimate import carries_remainder
from calorig_core.fixed import GIGA, UJ_PER_WH
from calorig_core.line import Line
from calorig_core.measurement import Measurement
from calorig_core.samples import MEASURE

_USUAL_PULSE_L = 50  # for the first question, where nobody states the pulse value
_READOUTS_FOR_A_RUN = 40
_READOUTS_FOR_A_DOSE = 3
_FEWEST_DOSES, _FIRST_DOSES = 32, 128
_MORE_DOSES = 512  # a correlation of 0.9 leaves one independent value in 19
_FIRST_SERIES_MS, _MORE_SERIES_MS = 2_400_000, 7_200_000
_STEPS_A_DOSE = 100  # a step is then 33 mK, and adds about as much as the usual noise
_LARGEST_DOSE_UJ = 3000 * UJ_PER_WH
_LOOSE = 1.4  # a bound this far above the estimate doubles the time of every later run


def learn(unit: Unit, line: Line, start: Profile, job: Job, operator: Operator | None = None) -> Learnt:
    """Measure the meter on `line`, which the profile `start` can read, and give its profile. Nothing is stored.

    Of `job`, only `yes` and what a meter does not tell are used. Raises InputError before anything is fed in,
    BenchError for a fault or a trial without a verdict, and Aborted. However it ends, the unit is left safe.
    """
    if start.protocol in ("manual", "test-pulses"):
        raise input_error("learn-typed", profile=start.name)
    if start.compact:
        raise input_error("learn-compact", profile=start.name)
    with studying(unit, line, start, Job(yes=job.yes), operator or Operator()) as study:
        return _Learner(study, start, job).learn()


class _Learner:
    def __init__(self, study: MeterStudy, start: Profile, job: Job) -> None:
        self._study = study
        self._job = job
        self._start = start
        self._profile = start.as_set(study.identity.config_no).changed(settle_s=None, carries_remainder=True)
        # Nobody is asked for the pulse value and the input class, which are to be found, nor for the wires.
        wires = job.wires or start.wires or 2
        self._facts = meter_facts(study.identity, start, job.changed(mode="legal", wires=wires), study.operator)

    def learn(self) -> Learnt:
        study = self._study
        pulse = self._find_pulse()
        found = LearntFigures(
            self._start, self._facts, study.first_reading, study.unit.simulated, datetime.date.today(), pulse
        )
        self._announce("learn-step-timing", pulse=str(pulse), input=pulse.input_class)
        plan = self._plan(self._profile, pulse)
        study.allow(_most_uj(plan))
        if self._spare_readouts() < _READOUTS_FOR_A_RUN:
            found.gaps.append(message("learn-readouts-spent", most=self._start.most_readouts or 0))
        else:
            measurement = study.begin(plan)
            self._find_timing(measurement, found)
            self._announce("learn-step-noise")
            self._find_noise(measurement, found)
        self._announce("learn-step-trial")
        self._try(found.profile(), pulse)
        cost = Cost(study.elapsed_s(), study.added_uj() / UJ_PER_WH, study.limit_uj / UJ_PER_WH, study.readouts)
        return Learnt(found.profile(), found, cost)

    def _find_pulse(self) -> Pulse:
        job, start, config_no = self._job, self._start, self._facts.config_no
        stated_l = (
            pulse_litres(job.litres_per_pulse, job.pulses_per_litre)
            or pulse_litres(start.litres_per_pulse, start.pulses_per_litre)
            or pulse_litres(look_up(start.configuration.litres_per_pulse, config_no), None)
        )
        stated_class = job.pulse_input or start.pulse_input or look_up(start.configuration.pulse_input, config_no)
        classes = classes_to_try(start.manufacturer, self._study.unit, stated_class)
        self._study.unit.require_pulses(classes[0])
        plan = self._plan(self._profile, Pulse(stated_l or Fraction(_USUAL_PULSE_L), classes[0]))
        self._study.allow(_most_uj(plan) + plan.aims.most_uj)
        self._announce("learn-step-pulse")
        return PulseFinder(self._study, plan, stated_l).find(classes)

    def _find_timing(self, measurement: Measurement, found: LearntFigures) -> None:
        measurement.measure()
        evidence, plan = measurement.weigh(), measurement.plan
        wide = plan.conditions.widest()
        error_ppb, _ = evidence.plain_error(wide, evidence.of_point(wide.number, MEASURE)[-1].turns)
        if not 1 / HIGHEST_GAIN < (gain := 1 + error_ppb / GIGA) < HIGHEST_GAIN:
            raise bench_error("learn-gross", "learn", share_pct=100 * gain)
        found.slowest_s = evidence.slowest_ms / 1000
        figures = found.figures
        if unsettled_ms := timing.unsettled_ms(evidence):
            figures["settle_s"] = unsettled_ms / 1000
        if not plan.aims.polled:
            found.gaps.append(message("learn-spared"))
            return
        figures["energy_lag_s"] = evidence.lag_ms / 1000
        timing.watch_flows(self._study, measurement)
        cycle_ms = timing.cycle_ms(measurement.weigh())
        if timing.slows_at_rest(evidence, cycle_ms):
            found.gaps.append(message("learn-irregular", slowest_s=found.slowest_s))
        else:
            figures["integration_s"] = cycle_ms / 1000
            if every_ms := timing.measuring_ms(self._study, measurement, cycle_ms):
                figures["temperature_every_s"] = every_ms / 1000
            else:
                found.gaps.append(message("learn-too-coarse"))
            figures["settle_s"] = max(unsettled_ms, every_ms or cycle_ms) / 1000

    def _find_noise(self, measurement: Measurement, found: LearntFigures) -> None:
        """The profile's noise stands unless the series shows more. One quiet meter must not lessen the U of all."""
        plan, figures = measurement.plan, found.figures
        point, cycle_ms = plan.opening(), round(1000 * figures.get("integration_s", 0)) or plan.cycle_ms
        every_ms = round(1000 * figures.get("temperature_every_s", 0)) or max(cycle_ms, self._profile.measuring_ms)
        brief = (500 * cycle_ms // plan.least_period_us(point) + 1) // plan.grain
        pulses = min(_dose_pulses(plan), max(1, brief) * plan.grain)
        dose_uj = point.energy_uj(plan.conditions.volume_ul(pulses))

        def affordable(doses: int, within_ms: int) -> int:
            spare_uj = self._study.left_uj() - forecast.most_uj(plan) / HIGHEST_GAIN
            in_time = max(_FEWEST_DOSES, within_ms // max(every_ms, plan.arrival_ms))
            return int(min(doses, in_time, spare_uj / dose_uj, self._spare_readouts() / _READOUTS_FOR_A_DOSE))

        if (doses := affordable(_FIRST_DOSES, _FIRST_SERIES_MS)) < _FEWEST_DOSES:
            found.gaps.append(message("learn-noise-unafforded"))
            return
        series = NoiseSeries(self._study, measurement, point, pulses, every_ms)
        bounds = series.extend(doses).bounds
        stated_k = plan.conditions.noise_nk / GIGA * math.sqrt(plan.conditions.alike_permille / 1000)
        if bounds.seen and bounds.long_run > _LOOSE * bounds.estimate > _LOOSE**2 * stated_k:
            bounds = series.extend(affordable(_MORE_DOSES, _MORE_SERIES_MS)).bounds
        if bounds.least > stated_k:
            figures |= {"noise_k": max(bounds.sd, self._start.noise_k), "noise_correlation": bounds.correlation}
        elif bounds.seen or bounds.long_run <= USUAL_NOISE_NK / GIGA:
            figures |= {"noise_k": plan.conditions.noise_nk / GIGA, "noise_correlation": self._start.noise_correlation}
        else:
            found.gaps.append(message("learn-noise-hidden", bound_k=bounds.long_run))
        if plan.aims.aimed and plan.registers.energy(point.use) == point.use:
            found.carries_remainder = carries_remainder(measurement.weigh())

    def _try(self, profile: Profile, pulse: Pulse) -> None:
        """As the next meter will be met: after open sensors and no flow for longer than its slowest cycle."""
        study, plan = self._study, self._plan(profile.as_set(self._facts.config_no), pulse)
        measurement = study.begin(plan)
        study.unit.abort()
        study.wait_until(2 * max(SLOWEST_CYCLE_MS, profile.integration_ms, profile.measuring_ms))
        findings = measurement.measure()
        if findings.verdict not in (PASS, FAIL):
            raise bench_error("learn-no-verdict", "learn", why=findings.fault)

    def _plan(self, profile: Profile, pulse: Pulse) -> Plan:
        facts = self._facts.changed(litres_per_pulse=float(pulse.litres), pulse_input=pulse.input_class)
        return self._study.plan(self._study.setup(profile, facts.changed(**pulse.value)))

    def _spare_readouts(self) -> float:
        """Beside those that the trial needs."""
        return (self._start.most_readouts or math.inf) - self._study.readouts - _READOUTS_FOR_A_RUN

    def _announce(self, step: str, **values: Value) -> None:
        self._study.operator.show(Instruction(say(message(step, **values))))


def _dose_pulses(plan: Plan) -> int:
    """The most in a dose of the noise's series."""
    step_uj = plan.registers.steps[plan.registers.energy(plan.opening().use)]
    return pulses_for(plan, plan.opening(), min(_STEPS_A_DOSE * step_uj, _LARGEST_DOSE_UJ))


def _most_uj(plan: Plan) -> float:
    """For two ordinary runs, the jumps and the first series. What those leave may lengthen the series."""
    series_uj = _FIRST_DOSES * plan.opening().energy_uj(plan.conditions.volume_ul(_dose_pulses(plan)))
    return 2 * forecast.most_uj(plan) + HIGHEST_GAIN * (timing.MOST_JUMP_DOSES * plan.early_uj() + series_uj)
