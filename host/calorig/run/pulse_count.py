"""How many pulses a point gets, and over how many integrations."""

from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from calorig.domain import uncertainty
from calorig.domain.messages import input_error
from calorig.domain.records import Feed, Reading
from calorig.domain.setup import Setup
from calorig.domain.terms import pulse_litres
from calorig.run.job import Job
from calorig_core import guards, pulse_input
from calorig_core.fault import Fault
from calorig_core.fixed import PPB_PER_PCT, UJ_PER_WH, UL_PER_L, ceiling
from calorig_core.habits import SLOWEST_CYCLE_MS

LONGEST_POINT_S = 86_400
MOST_INTEGRATIONS = 1000
NEAR_THE_BEST = 1.1
# More volume leaves the noise more of the budget, and so saves integrations. A point may add this much
# energy for that, or this many times what the registers' steps alone call for.
_SPARE_UJ = 50_000 * UJ_PER_WH
_SPARE_FACTOR = 3
_TO_SHOW_STEADINESS = 2  # integrations: a meter of assumed timing must count alike in them
_MPE_PER_LEAST_U = 25  # a declared U below this share of the MPE is not worth more pulses


class Pulses:
    """The feeds that are possible at one point."""

    def __init__(self, setup: Setup, number: int, reading: Reading) -> None:
        self.setup = setup
        self.number = number
        self.reading = reading
        self._input = setup.meter.pulse_input or ""
        self._integration_ms = setup.profile.integration_ms
        litres = pulse_litres(setup.meter.litres_per_pulse, setup.meter.pulses_per_litre)
        self.pulse_ul = (litres or Fraction(0)) * UL_PER_L

    def for_job(self, job: Job) -> Feed:
        count = None if job.volume is None else self.count_of(job.volume)
        if job.integrations is not None:
            feed = self._filling(job.integrations)
        elif self.setup.conditions:
            feed = _Shortest(self, count).feed()
        else:
            integrations = self.setup.calibration.points[self.number - 1].integrations
            count = count or max(integrations, self._declared_count())
            feed = self.spread(count, integrations * self._integration_ms)
        least = self.least_integrations()
        if job.integrations is None and feed.integrations < least:
            feed = self.over(feed.pulses if job.volume else max(feed.pulses, least), least)
        self.check(feed)
        return feed

    def least_integrations(self) -> int:
        """A meter of assumed timing must be seen to count alike in several.

        One that shows no temperatures may keep wrong ones for a whole slow cycle, so its feed must outlast that.
        """
        if self.setup.habits.measured:
            return 1
        if "t1" in self.reading:
            return _TO_SHOW_STEADINESS
        return _TO_SHOW_STEADINESS + ceiling(SLOWEST_CYCLE_MS, self._integration_ms)

    def pulse_uj(self) -> int:
        return self.setup.true_energy_uj(self.number, round(self.pulse_ul))

    def check(self, feed: Feed) -> None:
        if feed.pulses * feed.period_us > LONGEST_POINT_S * 10**6:
            raise input_error("feed-too-long", point=self.number, pulses=feed.pulses, input=self._input)

    def spread(self, count: int, spread_ms: int = 0) -> Feed:
        """`count` pulses, evenly over this time, or over as much longer as the input needs."""
        period_us = pulse_input.period_us(self._input, count, spread_ms)
        taken = (count - 1) * period_us // (self._integration_ms * 1000) + 1
        volume_ul = round(count * self.pulse_ul)
        return Feed(point=self.number, volume_ul=volume_ul, integrations=taken, pulses=count, period_us=period_us)

    def over(self, count: int, integrations: int) -> Feed:
        return self.spread(count, self.span_ms(integrations) if integrations > 1 else 0)

    def span_ms(self, integrations: int) -> int:
        """The start reading takes up to half of the first integration, so pulses get the other half."""
        return (2 * integrations - 1) * self._integration_ms // 2

    def fitting(self, ms: int) -> int:
        """How many pulses the input takes in this time."""
        return ms * 1000 // pulse_input.CLASSES[self._input].shortest_period_us

    def count_of(self, litres: float) -> int:
        volume_ul = round(litres * UL_PER_L)
        count = round(volume_ul / self.pulse_ul)
        if round(count * self.pulse_ul) != volume_ul:
            count = volume_ul // self.pulse_ul
            near = " or ".join(f"{round(n * self.pulse_ul) / UL_PER_L:.14g}" for n in (count, count + 1) if n)
            raise input_error("volume-not-whole", litres=litres, pulse_l=float(self.pulse_ul / UL_PER_L), near=near)
        return count

    def _filling(self, integrations: int) -> Feed:
        """As many pulses as the input is specified to take in these integrations."""
        time_ms = integrations * self._integration_ms
        return self.spread(max(1, pulse_input.CLASSES[self._input].rated_hz * time_ms // 1000), time_ms)

    def _declared_count(self) -> int:
        """The declared U does not know the register's step, so that is kept to half of it."""
        one = self.setup.limits(self.spread(1), self.reading)
        stated_ppb = round(self.setup.calibration.points[self.number - 1].uncertainty_pct * PPB_PER_PCT)
        aim_ppb = min(stated_ppb, self.setup.fine_ppb(self.number))
        aim_ppb = max(aim_ppb, self.setup.initial_mpe_ppb(self.number) // _MPE_PER_LEAST_U)
        return ceiling(one.resolution_ppb, aim_ppb // 2)


class _Shortest:
    """The search for the fewest integrations, and then the fewest pulses, that bring U within MPE/5.

    Where nothing within the plan's longest point does, U is brought near the best that there is.
    `stated_count` is the operator's number of pulses, if any.
    """

    def __init__(self, pulses: Pulses, stated_count: int | None) -> None:
        self._pulses = pulses
        self._setup = setup = pulses.setup
        self._reading = pulses.reading
        self._stated_count = stated_count
        self._longest_ms = round(setup.plan.longest_point_s * 1000)
        self._most_integrations = max(1, min(MOST_INTEGRATIONS, self._longest_ms // setup.profile.integration_ms))
        self._most_pulses = stated_count or self._most_worth_sending()
        best_ppb = self._uncertainty_ppb(self._most_pulses, self._most_integrations)
        self._target_ppb = target_given(setup, pulses.number, best_ppb)

    def feed(self) -> Feed:
        if count := self._stated_count:
            return self._pulses.over(count, least(self._most_integrations, partial(self._reaches_target, count)))

        fewest = self._for_the_steps(self._most_pulses, self._target_ppb)
        if self._reaches_target(fewest, 1):
            return self._pulses.over(fewest, 1)
        integrations = least(self._most_integrations, partial(self._are_enough, fewest))
        enough = self._allowed_in(fewest, integrations)
        if not self._reaches_target(enough, integrations):
            enough = self._most_pulses
        count = least(enough, lambda n: n >= fewest and self._reaches_target(n, integrations))
        return self._pulses.over(count, integrations)

    def _uncertainty_ppb(self, count: int, integrations: int) -> int:
        return self._setup.limits(self._pulses.over(count, integrations), self._reading).uncertainty_ppb

    def _reaches_target(self, count: int, integrations: int) -> bool:
        return self._uncertainty_ppb(count, integrations) <= self._target_ppb

    def _are_enough(self, fewest: int, integrations: int) -> bool:
        return self._reaches_target(self._allowed_in(fewest, integrations), integrations)

    def _allowed_in(self, fewest: int, integrations: int) -> int:
        """The pulses that may go into these integrations: the fewest, and as many of the spare ones as fit."""
        pulses = self._pulses
        spare = max(_SPARE_FACTOR * fewest, _SPARE_UJ // pulses.pulse_uj(), 2 * integrations)
        fitting = min(spare, pulses.fitting(pulses.span_ms(integrations)))
        return min(self._most_pulses, max(fewest, fitting))

    def _most_worth_sending(self) -> int:
        """Only a register's step calls for more pulses than fit into the most integrations.

        Pulses beyond that would average the noise only by taking time, and each of them is billed.
        """
        pulses = self._pulses
        in_time = max(1, pulses.fitting(self._longest_ms))
        possible = in_time if not self._overflows(in_time) else max(1, least(in_time, self._overflows) - 1)
        target_ppb = target_given(self._setup, pulses.number, self._noiseless_ppb(possible))
        for_steps = _SPARE_FACTOR * self._for_the_steps(possible, target_ppb)
        for_noise = pulses.fitting(pulses.span_ms(self._most_integrations))
        return min(possible, max(for_steps, for_noise))

    def _for_the_steps(self, most: int, target_ppb: int) -> int:
        """The pulses that the registers' steps alone call for."""

        def will_do(count: int) -> bool:
            return self._noiseless_ppb(count) <= target_ppb and self._shows(count)

        enough = 1
        while enough < most and not will_do(enough):  # from below, since a few mostly do, and `most` may be millions
            enough *= 8
        return least(min(enough, most), will_do)

    def _overflows(self, count: int) -> bool:
        return not is_countable(self._setup, self._pulses.spread(count), self._reading)

    def _noiseless_ppb(self, count: int) -> int:
        budget = self._setup.budget(self._pulses.spread(count), self._reading)
        return round(uncertainty.expanded(budget | {"noise": 0}) * PPB_PER_PCT)

    def _shows(self, count: int) -> bool:
        return guards.shows_volume(self._setup.task(self._pulses.spread(count), self._reading))


def is_countable(setup: Setup, feed: Feed, reading: Reading) -> bool:
    """Whether the registers' turns can be told after this feed."""
    try:
        guards.check_range(setup.task(feed, reading))
    except Fault:
        return False
    return True


def target_given(setup: Setup, number: int, best_ppb: int) -> int:
    """The U to plan for: the run's aim, or near the best that there is if even that is above it."""
    aim_ppb, fine_ppb = setup.aim_ppb(number), setup.fine_ppb(number)
    if best_ppb <= aim_ppb:
        return aim_ppb
    near_ppb = round(best_ppb * NEAR_THE_BEST)
    return min(fine_ppb, near_ppb) if best_ppb <= fine_ppb else near_ppb


def least(most: int, will_do: Callable[[int], bool]) -> int:
    """The least number from 1 that will do, or else `most`."""
    return 1 + bisect_left(range(1, most), True, key=will_do)
