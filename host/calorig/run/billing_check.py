"""Feeding what it takes to show that a billing register follows its high-resolution one to within 2 %.

It is done at each use's point with the greatest ΔΘ, where a litre gives the most energy. If pulses are quick, that
point simply gets 104 steps of the billing register. Otherwise a few rounds follow it, which find where the steps lie.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from calorig.domain.records import Feed, Raw, Reading
from calorig.domain.setup import Setup
from calorig.run.pulse_count import Pulses
from calorig_core import guards
from calorig_core.billing import BOUND_PPB, Comparison
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UL_PER_L, ceiling

_USUAL_ROUNDS = 5
_USUAL_STEPS = 16  # of the billing register, in all the rounds
_MOST_ROUNDS = 12
_NARROW = 8  # a step's place is known well enough to one part in this
_PLACES_TRIED = 200


@dataclass(frozen=True)
class Outlook:
    """What the rounds after one point are likely to take, and the most energy that they can add."""

    rounds: int
    pulses: int
    likely_uj: int
    most_uj: int


def checked_points(setup: Setup, feeds: list[Feed], present: Reading) -> list[Feed]:
    """The feed at which each use's billing register is checked, if it has one beside a finer register."""
    if not setup.chooses_volume:
        return []
    best: dict[str, Feed] = {}
    for feed in sorted(feeds, key=lambda feed: abs(setup.delta_nk(feed.point))):
        if setup.task(feed, present).energy.billing:
            best[setup.use(feed.point)] = feed
    return list(best.values())


def missing_uj(setup: Setup, feeds: list[Feed], checked: Feed, present: Reading) -> int:
    """The energy that the feeds up to `checked` lack to be sure of the check."""
    use = setup.use(checked.point)
    so_far = [feed for feed in feeds[: feeds.index(checked) + 1] if setup.use(feed.point) == use]
    planned_uj = sum(setup.true_energy_uj(feed.point, feed.volume_ul) for feed in so_far)
    return max(0, Comparison(setup.counter(use, present), present).sure_uj() - planned_uj)


def enlarged(setup: Setup, feeds: list[Feed], present: Reading) -> list[Feed]:
    """The feeds, with more pulses at the checked points where that is quicker than rounds."""
    feeds = list(feeds)
    for feed in checked_points(setup, feeds, present):
        pulses = Pulses(setup, feed.point, present)
        more = ceiling(missing_uj(setup, feeds, feed, present), pulses.pulse_uj())
        larger = pulses.over(feed.pulses + more, feed.integrations)
        rounds_us = _USUAL_ROUNDS * (setup.habits.integration_ms + setup.habits.trailing_ms()) * 1000
        longer_us = larger.pulses * larger.period_us - feed.pulses * feed.period_us
        if more and longer_us <= rounds_us and _is_countable(setup, larger, present):
            feeds[feeds.index(feed)] = larger
    return feeds


def outlooks(setup: Setup, feeds: list[Feed], present: Reading) -> dict[int, Outlook]:
    """By the number of the point that the rounds follow."""
    found = {}
    for feed in checked_points(setup, feeds, present):
        if lacking_uj := missing_uj(setup, feeds, feed, present):
            portion_uj = _portion_uj(setup, feed)
            step_uj = present[setup.use(feed.point)].step
            most_uj = lacking_uj + portion_uj
            likely_uj = min(most_uj, _USUAL_STEPS * step_uj + _USUAL_ROUNDS * portion_uj)
            pulses = likely_uj // portion_uj if feed.pulses else 0
            found[feed.point] = Outlook(_USUAL_ROUNDS, pulses, likely_uj, most_uj)
    return found


class Rounds:
    """The rounds after one point. A portion is the least that can be fed: a pulse, or a litre of an autointegration."""

    def __init__(self, setup: Setup, feed: Feed, present: Reading, comparison: Comparison, most_uj: int) -> None:
        self._setup = setup
        self._feed = feed
        self._present = present
        self._comparison = comparison
        self._portion_uj = _portion_uj(setup, feed)
        self._portions_left = most_uj // self._portion_uj
        self._found_at_uj: int | None = None

    def run(self, measure: Callable[[Feed], Raw]) -> tuple[Raw, ...]:
        comparison, raws = self._comparison, list[Raw]()
        while self._portions_left and not comparison.is_proven() and not comparison.disagrees():
            portions = self._next_portions() if len(raws) < _MOST_ROUNDS else self._portions_left
            portions = min(portions, self._portions_left)
            self._portions_left -= portions
            raws.append(measure(self._feed_of(portions)))
            comparison.add(raws[-1].start, raws[-1].stop)
        return tuple(raws)

    def _next_portions(self) -> int:
        """First halve what is unknown of a step's place. Then, some steps on, land just before and just after one."""
        comparison = self._comparison
        step_uj, now_uj = comparison.step_uj, comparison.marks[-1][0]
        # How far the fine register is ahead of the billing one: least just after a step, and most just before one.
        ahead_uj = [fine_uj - billed_uj for fine_uj, billed_uj in comparison.marks]
        after_uj, before_uj = min(ahead_uj), max(ahead_uj)
        unknown_uj = step_uj - (before_uj - after_uj)
        if self._found_at_uj is None:
            if unknown_uj > step_uj // _NARROW and len(ahead_uj) < _MOST_ROUNDS:
                return self._nearest(before_uj + unknown_uj // 2, 1, step_uj)
            self._found_at_uj = now_uj
        slack_uj = unknown_uj + min(self._portion_uj, step_uj // _NARROW) + 2 * comparison.fine_step_uj
        far_uj = max(1, self._found_at_uj + slack_uj * GIGA // BOUND_PPB - now_uj)
        low_ppb, high_ppb = comparison.range_ppb() or (0, 0)
        return self._nearest(before_uj if high_ppb >= BOUND_PPB or high_ppb > -low_ppb else after_uj, far_uj, step_uj)

    def _nearest(self, place_uj: int, least_uj: int, step_uj: int) -> int:
        """The portions, of at least this energy, that end nearest to a place between the billing register's steps."""
        now_uj, portion_uj = self._comparison.marks[-1][0], self._portion_uj

        def miss_uj(portions: int) -> int:
            past_uj = (now_uj + portions * portion_uj - place_uj) % step_uj
            return min(past_uj, step_uj - past_uj)

        first = ceiling(least_uj, portion_uj)
        if portion_uj * _PLACES_TRIED < step_uj:
            return first + (place_uj - now_uj - first * portion_uj) % step_uj // portion_uj
        return min(range(first, first + ceiling(2 * step_uj, portion_uj) + 1), key=miss_uj)

    def _feed_of(self, portions: int) -> Feed:
        if self._feed.pulses:
            return Pulses(self._setup, self._feed.point, self._present).spread(portions)
        return Feed(point=self._feed.point, volume_ul=portions * UL_PER_L, integrations=1)


def _portion_uj(setup: Setup, feed: Feed) -> int:
    portion_ul = Fraction(feed.volume_ul, feed.pulses) if feed.pulses else UL_PER_L
    return setup.true_energy_uj(feed.point, round(portion_ul))


def _is_countable(setup: Setup, feed: Feed, present: Reading) -> bool:
    try:
        guards.check_range(setup.task(feed, present))
    except Fault:
        return False
    return True
