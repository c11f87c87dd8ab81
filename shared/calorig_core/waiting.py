"""When to look at the meter, and from when a sample may count. A wait that proves too short only spoils a series."""

from calorig_core.aims import Plan
from calorig_core.conditions import NON_LEGAL, SLOWEST_CYCLE_MS
from calorig_core.evidence import Evidence
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.registers import Reading
from calorig_core.samples import COUNTED, EARLY, PROBE, Sample, Series
from calorig_core.turns import differing

LONGEST_PAUSE_MS = 30_000  # an optical port falls asleep after some minutes
_UNKNOWN_ERROR_PPB = 30_000_000
_KNOWN_ERROR_PPB = 2_000_000
_NOISE_BEYOND = 4  # standard deviations
_STANDING_MS = 300  # for which a count of test pulses must stand
_ENDLESS = 100  # times the expected energy, which neither a meter's error nor its old temperatures explain
_LONGEST_RESTLESS_MS = 1_800_000
_TURNS_FOR_A_RHYTHM = 3


class Rhythm:
    """The meter's timing, as far as the samples have shown it; until then, as its profile says."""

    def __init__(self, plan: Plan, evidence: Evidence | None) -> None:
        self.plan = plan
        self.evidence = evidence
        self.cycle_ms = evidence.cycle_ms if evidence and plan.aims.polled else 0
        last = evidence.turns[-_TURNS_FOR_A_RHYTHM:] if evidence else []  # one that showed nothing stretches the cycle
        self.is_known = bool(self.cycle_ms) and len([turn for turn in last if turn.moves]) == _TURNS_FOR_A_RHYTHM
        self._moved_after_ms = evidence.moved_after_ms if evidence else 0

    def quiet_ms(self) -> int:
        """For which the registers must stand to show that nothing more is on its way."""
        aims = self.plan.aims
        if not aims.polled:
            return 0 if aims.typed else self.plan.arrival_ms
        return (self.cycle_ms or aims.integration_ms) + (self.evidence.lag_ms if self.evidence else 0)

    def window_ms(self, now_ms: int) -> int:
        """How long a dose that begins now may last, if one integration is to take all of it."""
        cycle_ms = self.cycle_ms
        if not cycle_ms:
            return self.plan.cycle_ms // 2 if self.plan.aims.polled else self.plan.arrival_ms
        left_ms = cycle_ms - (now_ms - self._moved_after_ms) % cycle_ms - cycle_ms // 12
        return left_ms if 8 * left_ms > cycle_ms else max(0, left_ms) + cycle_ms * 3 // 4

    def expected_ms(self, after_ms: int) -> int:
        """Shortly before the meter's next integration; 0 if that cannot be foreseen."""
        if not self.is_known:
            return 0
        cycles = (after_ms - self._moved_after_ms) // self.cycle_ms + 1
        return self._moved_after_ms + cycles * self.cycle_ms * 15 // 16

    def pause_ms(self, waited_ms: int) -> int:
        """Between two looks: short while an integration is due, and longer as the wait goes on."""
        if not self.plan.aims.polled:
            return max(self.plan.arrival_ms, waited_ms)
        if self.cycle_ms and waited_ms <= 2 * self.cycle_ms:
            return self.cycle_ms // 48
        return min(LONGEST_PAUSE_MS, max(50, waited_ms // 12))


class Arrival:
    """Follows the samples after a series' last dose until it has arrived, and nothing more is to be expected."""

    def __init__(self, rhythm: Rhythm, series: Series, before: Reading) -> None:
        self._rhythm = rhythm
        self._plan = plan = rhythm.plan
        self._series, self._dose, self._before = series, series.last, before
        self._point = plan.conditions.points[series.point]
        self._followed = plan.registers.followed(self._point.use)
        self._seen: Reading = {}
        self._moved_ms = self._dose.ended_ms
        self._arrived_ms = self._due_ms = 0
        self._awaits_first = False

    def first_look_ms(self, now_ms: int) -> int:
        """Half way to the next integration, in case the meter has become quicker."""
        dose, aims = self._dose, self._plan.aims
        if aims.polled:
            return (now_ms + self._rhythm.expected_ms(dose.ended_ms)) // 2
        if aims.typed and not dose.pulses:  # the operator sees when the meter has done
            return 0
        return dose.ended_ms + self._plan.arrival_ms + (dose.integrations - 1) * aims.integration_ms

    def wants_all(self, now_ms: int) -> bool:
        """Whether the next look is for all the registers, and not only for the two that are followed."""
        is_timed = self._arrived_ms and (self._awaits_first or self._series.role in (PROBE, EARLY))  # to see the lag
        return not self._plan.aims.polled or bool(is_timed) or 0 < self._due_ms <= now_ms

    def add(self, sample: Sample, has_all: bool) -> bool:
        """Whether this sample counts. Where the meter can be polled, it must agree with the one before it."""
        earlier = dict(self._before)
        earlier.update(self._seen)
        self._seen.update(sample.reading)
        watched = self._followed + [self._point.use] * bool(self._arrived_ms and self._series.role not in COUNTED)
        self._moved_ms = sample.ms if differing(earlier, sample.reading, watched) else self._moved_ms
        self._arrived_ms = (self._arrived_ms or sample.ms) if self._has_arrived() else 0
        self._due_ms = self._rest_ms() if self._arrived_ms else self._giving_up_ms()
        if self._is_endless(sample.ms):
            raise Fault("restless")
        agrees = not self._plan.aims.polled or not differing(earlier, sample.reading, self._followed)
        return has_all and agrees and sample.ms >= self._due_ms

    def next_look_ms(self, now_ms: int) -> int:
        rhythm, waited_ms = self._rhythm, now_ms - self._dose.ended_ms
        pause_ms = rhythm.pause_ms(waited_ms)
        if self._arrived_ms:
            pause_ms = max(pause_ms, rhythm.cycle_ms // 3, 0 if self._plan.registers.volume else waited_ms // 8)
        else:
            pause_ms = max(pause_ms, min(LONGEST_PAUSE_MS, rhythm.expected_ms(self._dose.ended_ms) - now_ms))
        return min(now_ms + pause_ms, self._due_ms)

    def _has_arrived(self) -> bool:
        """Whether the volume register shows the dose, or more. Without one, whether any energy has come."""
        volume = self._plan.registers.volume
        if not volume:
            return bool(differing(self._before, self._seen, self._followed))
        return self._rise(volume, self._dose.volume_ul) > self._dose.volume_ul - self._plan.volume_step_ul

    def _giving_up_ms(self) -> int:
        """A meter that has shown anything before is given the slowest cycle, and one that has not is given more."""
        plan, evidence = self._plan, self._rhythm.evidence
        if self._moved_ms > self._dose.ended_ms or (
            evidence and any(one.rise_ul or one.rise_uj for one in evidence.turns)
        ):
            return self._moved_ms + SLOWEST_CYCLE_MS + 2 * self._rhythm.quiet_ms() + plan.aims.lag_ms
        return self._moved_ms + plan.patience_ms() // (2 if self._dose.volume_ul < plan.volume_step_ul else 1)

    def _rest_ms(self) -> int:
        plan, evidence, dose, quiet_ms = self._plan, self._rhythm.evidence, self._dose, self._rhythm.quiet_ms()
        waits_ms = [self._arrived_ms + plan.aims.polled, self._moved_ms + self._surprise_ms()]
        if evidence and evidence.too_soon_ms >= 0:
            waits_ms.append(self._arrived_ms + evidence.lag_ms + (plan.cycle_ms // 4 if evidence.too_soon_ms else 0))
        if not plan.registers.volume:
            waits_ms.append(self._moved_ms + _STANDING_MS * plan.aims.polled)
        shows_last_pulse = plan.registers.volume and (
            not plan.hides_pulses or (plan.aligns and self._series.role != PROBE)
        )
        if plan.aims.polled and not shows_last_pulse and 8 * (dose.ended_ms - dose.began_ms) > plan.cycle_ms:
            slowest_ms = evidence.slowest_ms if evidence else 0  # the last pulses may wait unseen for as long
            waits_ms.append(dose.ended_ms + quiet_ms + (slowest_ms if slowest_ms > plan.cycle_ms else 0))
        if plan.aims.polled and self._series.role == EARLY:  # to see how late energy can come
            is_second = evidence and evidence.moved_after_ms and not evidence.cycle_ms  # which shows the cycle
            cycle_ms = self._moved_ms - evidence.moved_after_ms if evidence and is_second else quiet_ms
            waits_ms.append(self._moved_ms + min(quiet_ms, cycle_ms))
        return max(waits_ms)

    def _surprise_ms(self) -> int:
        """How long to wait for energy that is missing: long for the first, and a cycle if a dose falls short."""
        plan, evidence, registers = self._plan, self._rhythm.evidence, self._plan.registers
        true_uj, name = self._point.energy_uj(self._dose.volume_ul), registers.energy(self._point.use)
        rise_uj = self._rise(name, true_uj)
        digests = [one for one in evidence.digests if one.turns and one.series.role != PROBE] if evidence else []
        billing_step_uj = registers.steps.get(self._point.use, 0)
        has_billed = any(turn.rise_uj > 2 * billing_step_uj for one in digests for turn in one.turns)
        self._awaits_first = (not digests and self._is_missing(name, true_uj // 2)) or (
            not has_billed and self._is_missing(self._point.use, rise_uj)
        )
        if self._awaits_first:
            return plan.patience_ms()
        if not plan.aims.polled or (self._series.role == PROBE and registers.volume):
            return 0
        least_ppb = GIGA - _UNKNOWN_ERROR_PPB
        if digests:
            last_ppb = (digests[-1].rise_uj - registers.steps[name]) * GIGA // digests[-1].true_uj
            is_same = digests[-1].series is self._series
            least_ppb = last_ppb - _KNOWN_ERROR_PPB if is_same else min(GIGA, last_ppb) - _UNKNOWN_ERROR_PPB
        least_ppb -= _NOISE_BEYOND * plan.noise_nk * GIGA // abs(self._point.delta_nk)
        return self._rhythm.quiet_ms() if (rise_uj + registers.steps[name]) * GIGA < least_ppb * true_uj else 0

    def _is_missing(self, name: str, least_uj: int) -> bool:
        """Whether a register stands still that has to move."""
        plan = self._plan
        if name not in self._seen or name in plan.registers.occasional:
            return False
        is_billed = plan.conditions.mode != NON_LEGAL or name != self._point.use
        return is_billed and least_uj > 2 * plan.registers.steps[name] and self._seen[name] == self._before.get(name)

    def _is_endless(self, now_ms: int) -> bool:
        dose, registers = self._dose, self._plan.registers
        if registers.volume:
            return now_ms - dose.ended_ms > _LONGEST_RESTLESS_MS + dose.integrations * SLOWEST_CYCLE_MS
        name, true_uj = self._followed[0], self._point.energy_uj(dose.volume_ul)  # test pulses may take long to come
        return self._rise(name, true_uj) > _ENDLESS * (true_uj + registers.steps[name])

    def _rise(self, name: str, expected: int) -> int:
        """A reading that cannot be is taken to be as expected. If it stays so, the evidence refuses it."""
        try:
            return self._plan.registers.rise(name, self._before, self._seen, expected)
        except Fault:
            return expected
