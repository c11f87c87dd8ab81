"""The feeds that go in by portions: volume pulses for a meter that gives test pulses, and presses of a meter's key."""

import math
from functools import partial

from calorig.domain.records import Feed, Reading
from calorig.domain.setup import Setup
from calorig.run import feed_plan
from calorig.run.job import Job
from calorig.run.pulse_count import LONGEST_POINT_S, Pulses, least, target_given
from calorig.support.errors import InputError
from calorig_core import pulse_input
from calorig_core.fixed import UL_PER_L
from calorig_core.task import LEGAL

_FEWEST_PORTIONS = 4
_MOST_PORTIONS = 60
_MOST_ONE_BY_ONE = 1000
# Lost test pulses show best where the noise is least, so the point with the greatest ΔΘ gets more portions. Once a
# portion has this many test pulses, a few portions show as much.
_WITNESS_PORTIONS = 12
_TELLING_COUNT = 2000
_MOST_PRESSES = 5  # of a key at one point: more would cost the operator's patience
_PRESSES_TO_COMPARE = 2
_BETWEEN_S = 0.25  # to see that the count stands, and to start the next portion
_USUAL_KEY_INTEGRATIONS = 5  # for the forecast alone


def applies(setup: Setup) -> bool:
    return setup.profile.gives_test_pulses or (setup.profile.protocol == "manual" and setup.mode == LEGAL)


def plan(setup: Setup, job: Job, present: Reading) -> list[Feed]:
    numbers = feed_plan.numbers(setup, present)
    witness = max(numbers, key=lambda number: abs(setup.delta_nk(number)))
    feeds = []
    for number in numbers:
        if setup.mode == LEGAL:
            feed = _presses(setup, job, number, present)
        else:
            feed = _Portions(setup, number, present, number == witness).for_job(job)
        feed_plan.check(setup, feed, present)
        feeds.append(feed)
    return feeds


def step_times_s(setup: Setup, feed: Feed, present: Reading) -> dict[str, float]:
    """Without the time that an operator takes."""
    habits = setup.habits
    integration_s = habits.integration_ms / 1000
    settle_s = (habits.settling_ms(shows_temperatures=False) + habits.margin_ms) / 1000
    pulse_uj = present[setup.counter(setup.use(feed.point), present).name].step
    count_each = setup.true_energy_uj(feed.point, feed.volume_ul) / pulse_uj / sum(feed.portions)
    feed_s = 0.0
    for size in feed.portions:
        paying_s = size * count_each / setup.profile.test_pulse_hz if setup.profile.gives_test_pulses else 0
        sending_s = size * feed.period_us / 1e6
        if not feed.pulses:
            feed_s += max(paying_s, _USUAL_KEY_INTEGRATIONS * integration_s) + integration_s
        elif habits.measured and not habits.trailing_ms():  # each portion goes into the next integration
            feed_s += integration_s * math.ceil((sending_s + paying_s + _BETWEEN_S) / integration_s)
        else:
            feed_s += sending_s + max(paying_s, integration_s + habits.trailing_ms() / 1000) + _BETWEEN_S
    return {"settle": settle_s, "feed": feed_s, "count": 0}


def _uncertainty_ppb(setup: Setup, feed: Feed, present: Reading) -> int:
    """A declared U does not know the register's step, so that is kept to half of what is aimed at."""
    limits = setup.limits(feed, present)
    return limits.uncertainty_ppb if limits.computed else max(limits.uncertainty_ppb, 2 * limits.resolution_ppb)


def _presses(setup: Setup, job: Job, number: int, present: Reading) -> Feed:
    """As few as bring U within MPE/5, or near the best that there is."""
    if job.integrations:
        raise InputError(
            "The meter chooses the integrations of its own simulated volume.",
            advice="Leave out the integrations.",
            command="Leave out --integrations.",
        )
    how = setup.profile.autointegration_in(LEGAL)
    stated_l = job.volume or how.volume_l
    volume_ul = round(stated_l * UL_PER_L) if stated_l else feed_plan.LEGAL_VOLUME_UL
    fewest = _PRESSES_TO_COMPARE if setup.profile.gives_test_pulses else 1
    feeds = [
        Feed(point=number, volume_ul=n * volume_ul, integrations=n * how.integrations, portions=(1,) * n)
        for n in range(fewest, _MOST_PRESSES + 1)
    ]
    target_ppb = target_given(setup, number, _uncertainty_ppb(setup, feeds[-1], present))
    return next(feed for feed in feeds if _uncertainty_ppb(setup, feed, present) <= target_ppb)


class _Portions:
    """The search for the quickest portions of volume pulses that bring U within MPE/5."""

    def __init__(self, setup: Setup, number: int, present: Reading, is_witness: bool) -> None:
        self._setup = setup
        self._present = present
        self._pulses = Pulses(setup, number, present)
        self._period_us = pulse_input.CLASSES[setup.meter.pulse_input or ""].shortest_period_us
        self._count_each = self._pulses.pulse_uj() / present[f"{setup.use(number)}_fine"].step
        self._fewest = _WITNESS_PORTIONS if is_witness and self._count_each < _TELLING_COUNT else _FEWEST_PORTIONS

    def for_job(self, job: Job) -> Feed:
        if job.volume:
            feed = self._sharing(self._pulses.count_of(job.volume))
        else:
            feed = self._quickest([job.integrations] if job.integrations else self._choices())
        if self._seconds(feed) > LONGEST_POINT_S:
            raise InputError(
                f"Point {feed.point} would take more than a day with these test pulses.",
                advice="Check the energy of a test pulse and the pulse value, or use a smaller volume.",
                command="Check the energy of a test pulse and the pulse value, or use a smaller --volume.",
            )
        return feed

    def _choices(self) -> list[int]:
        in_time = int(self._setup.plan.longest_point_s / self._setup.profile.integration_s)
        return list(range(self._fewest, max(self._fewest, min(_MOST_PORTIONS, in_time)) + 1))

    def _quickest(self, choices: list[int]) -> Feed:
        best_ppb = self._uncertainty_ppb(self._alike(choices[-1], self._largest(choices[-1])))
        target_ppb = target_given(self._setup, self._pulses.number, best_ppb)
        found: list[Feed] = []
        for portions in choices:
            if found and portions * self._setup.profile.integration_s >= min(map(self._seconds, found)):
                break
            largest, will_do = self._largest(portions), partial(self._reaches, target_ppb, portions)
            if will_do(largest):
                found.append(self._alike(portions, least(largest, will_do)))
        return min(found, key=self._seconds)

    def _reaches(self, target_ppb: int, portions: int, size: int) -> bool:
        return self._uncertainty_ppb(self._alike(portions, size)) <= target_ppb

    def _largest(self, portions: int) -> int:
        """The most that the input takes and the meter pays out within the plan's longest point."""
        profile = self._setup.profile
        if profile.test_pulses_per_kwh_m3:  # it answers each volume pulse, and may not queue the answers
            return 1
        each_s = self._period_us / 1e6 + self._count_each / profile.test_pulse_hz
        return max(1, int(self._setup.plan.longest_point_s / portions / each_s))

    def _alike(self, portions: int, size: int) -> Feed:
        """One lone pulse, and then two sizes by turns, so that no regular loss can take the same share of each."""
        return self._feed([1] + [size - place % 2 if size > 2 else size for place in range(portions - 1)])

    def _sharing(self, count: int) -> Feed:
        if self._setup.profile.test_pulses_per_kwh_m3 or count <= self._fewest:
            if count > _MOST_ONE_BY_ONE:
                raise InputError(
                    f"This meter gets its pulses one by one, and {count} are too many.",
                    advice="Lessen the volume.",
                    command="Lessen --volume.",
                )
            return self._feed([1] * count)
        feeds = []
        for portions in self._choices():
            size, rest = divmod(count - 1, min(portions, count) - 1)
            feeds.append(self._feed([1] + [size + (place < rest) for place in range(min(portions, count) - 1)]))
        target_ppb = target_given(self._setup, self._pulses.number, min(map(self._uncertainty_ppb, feeds)))
        return next(feed for feed in feeds if self._uncertainty_ppb(feed) <= target_ppb)

    def _feed(self, sizes: list[int]) -> Feed:
        return Feed(
            point=self._pulses.number,
            volume_ul=round(sum(sizes) * self._pulses.pulse_ul),
            integrations=len(sizes),
            pulses=sum(sizes),
            period_us=self._period_us,
            portions=tuple(sizes),
        )

    def _uncertainty_ppb(self, feed: Feed) -> int:
        return _uncertainty_ppb(self._setup, feed, self._present)

    def _seconds(self, feed: Feed) -> float:
        return step_times_s(self._setup, feed, self._present)["feed"]
