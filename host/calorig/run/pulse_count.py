"""How many pulses a point gets, and over how many integrations."""

from bisect import bisect_left
from collections.abc import Callable

from calorig.domain import uncertainty
from calorig.domain.evaluation import PPB_PER_PCT, Setup
from calorig.domain.records import Feed, Reading
from calorig.run.job import Job
from calorig.support.errors import InputError
from calorig_core import pulse_input
from calorig_core.fault import Fault
from calorig_core.fixed import UJ_PER_WH, UL_PER_L, ceiling

LONGEST_POINT_S = 86_400
_MOST_INTEGRATIONS = 1000
_NEAR_THE_BEST = 1.1
# More volume leaves the noise more of the budget, and so saves integrations. A point may add this much
# energy for that, or this many times what the registers' steps alone call for.
_SPARE_UJ = 50_000 * UJ_PER_WH
_SPARE_FACTOR = 3


class Pulses:
    """The feeds that are possible at one point."""

    def __init__(self, setup: Setup, number: int, reading: Reading) -> None:
        self._setup = setup
        self._number = number
        self._reading = reading
        self._input = setup.meter.pulse_input or ""
        self._integration_ms = setup.profile.integration_ms
        self.pulse_ul = round((setup.meter.litres_per_pulse or 0) * UL_PER_L)

    def for_job(self, job: Job) -> Feed:
        count = None if job.volume is None else self.count_of(job.volume)
        integrations = job.integrations or self._setup.calibration.points[self._number - 1].integrations
        if job.integrations is not None:  # as many as the input is specified to take in that time
            count = max(1, pulse_input.CLASSES[self._input][2] * integrations * self._integration_ms // 1000)
            feed = self.spread(count, integrations * self._integration_ms)
        elif self._setup.conditions:
            feed = self._shortest(count)
        else:
            feed = self.spread(count or max(integrations, self._declared_count()), integrations * self._integration_ms)
        self.check(feed)
        return feed

    def check(self, feed: Feed) -> None:
        if feed.pulses * feed.period_us > LONGEST_POINT_S * 10**6:
            raise InputError(
                f"Point {self._number} needs {feed.pulses} pulses, which would take more than a day on a "
                f"{self._input} input. Use a smaller --volume, or an autointegration mode."
            )

    def spread(self, count: int, spread_ms: int) -> Feed:
        """`count` pulses, evenly over this time, or over as much longer as the input needs."""
        period_us = pulse_input.period_us(self._input, count, spread_ms)
        taken = (count - 1) * period_us // (self._integration_ms * 1000) + 1
        volume_ul = count * self.pulse_ul
        return Feed(point=self._number, volume_ul=volume_ul, integrations=taken, pulses=count, period_us=period_us)

    def count_of(self, litres: float) -> int:
        count, rest = divmod(round(litres * UL_PER_L), self.pulse_ul)
        if rest:
            near = " or ".join(f"{n * self.pulse_ul / UL_PER_L:.10g}" for n in (count, count + 1) if n)
            raise InputError(
                f"{litres:.10g} l is not a whole number of {self.pulse_ul / UL_PER_L:g} l pulses. Give --volume {near}."
            )
        return count

    def _declared_count(self) -> int:
        """The declared U does not know the register's step, so that is kept to half of it."""
        one = self._setup.limits(self.spread(1, 0), self._reading)
        return ceiling(one.unseen, max(min(one.uncertainty, one.mpe // 5), one.mpe // 25) // 2)

    def _shortest(self, count: int | None) -> Feed:
        """The fewest integrations, and then the fewest pulses, that bring U within MPE/5.

        Where nothing within the plan's longest point does, U is brought near the best that there is.
        """
        longest_ms = round(self._setup.plan.longest_point_s * 1000)
        most_integrations = max(1, min(_MOST_INTEGRATIONS, longest_ms // self._integration_ms))
        most = count or self._most(longest_ms, most_integrations)
        best = self._setup.limits(self._over(most, most_integrations), self._reading)
        target = _target_ppb(best.uncertainty, best.mpe)

        def will_do(pulses: int, integrations: int) -> bool:
            return self._setup.limits(self._over(pulses, integrations), self._reading).uncertainty <= target

        if count:
            return self._over(count, _least(most_integrations, lambda integrations: will_do(count, integrations)))
        fewest = self._fewest(most, target)
        spare = max(_SPARE_FACTOR * fewest, _SPARE_UJ // self._setup.true_energy_uj(self._number, self.pulse_ul))

        def most_in(integrations: int) -> int:
            fitting = self._fitting(self._span_ms(integrations))
            return min(most, max(fewest, min(fitting, max(spare, 2 * integrations))))

        integrations = _least(most_integrations, lambda n: will_do(most_in(n), n))
        enough = most_in(integrations) if will_do(most_in(integrations), integrations) else most
        return self._over(_least(enough, lambda n: n >= fewest and will_do(n, integrations)), integrations)

    def _most(self, longest_ms: int, integrations: int) -> int:
        """The most pulses worth sending. Only a register's step calls for more than fit into these integrations.

        Pulses beyond that would average the noise only by taking time, and each of them is billed.
        """
        in_time = max(1, self._fitting(longest_ms))
        possible = max(1, _least(in_time + 1, lambda n: n > in_time or not self._countable(n)) - 1)
        mpe = self._setup.limits(self.spread(possible, 0), self._reading).mpe
        for_steps = _SPARE_FACTOR * self._fewest(possible, _target_ppb(self._quiet_ppb(possible), mpe))
        return min(possible, max(for_steps, self._fitting(self._span_ms(integrations))))

    def _fewest(self, most: int, target_ppb: int) -> int:
        """The pulses that the registers' steps alone call for."""
        return _least(most, lambda pulses: self._quiet_ppb(pulses) <= target_ppb and self._shows(pulses))

    def _fitting(self, ms: int) -> int:
        return ms * 1000 // pulse_input.CLASSES[self._input][1]

    def _over(self, count: int, integrations: int) -> Feed:
        return self.spread(count, self._span_ms(integrations) if integrations > 1 else 0)

    def _span_ms(self, integrations: int) -> int:
        """The start reading takes up to half of the first integration, so pulses get the other half."""
        return (2 * integrations - 1) * self._integration_ms // 2

    def _quiet_ppb(self, count: int) -> int:
        """U, were there no noise."""
        budget = self._setup.limits(self.spread(count, 0), self._reading).budget
        return round(uncertainty.expanded(budget | {"noise": 0}) * PPB_PER_PCT)

    def _shows(self, count: int) -> bool:
        volume = self._setup.task(self.spread(count, 0), self._reading).volume
        return volume is None or count * self.pulse_ul >= 2 * self._reading[volume.name][1]

    def _countable(self, count: int) -> bool:
        try:
            check_range(self._setup, self.spread(count, 0), self._reading)
        except Fault:
            return False
        return True


def check_range(setup: Setup, feed: Feed, reading: Reading) -> None:
    """Raises a Fault if the registers' turns could not be told afterwards."""
    task = setup.task(feed, reading)
    task.energy.check_range(reading, setup.true_energy_uj(feed.point, feed.volume_ul))
    if task.volume:
        task.volume.check_range(reading, feed.volume_ul)


def _target_ppb(best_ppb: int, mpe_ppb: int) -> int:
    return mpe_ppb // 5 if best_ppb <= mpe_ppb // 5 else round(best_ppb * _NEAR_THE_BEST)


def _least(most: int, will_do: Callable[[int], bool]) -> int:
    """The least number from 1 that will do, or else `most`."""
    return 1 + bisect_left(range(1, most), True, key=will_do)
