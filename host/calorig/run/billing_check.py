"""Feeding what it takes to show that a billing register follows its high-resolution one to within 2 %.

It is done at each use's point with the greatest ΔΘ, where a litre gives the most energy. If pulses are quick, that
point simply gets 104 steps of the billing register. Otherwise a few rounds follow it, which find where the steps lie.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from calorig.domain.records import Feed, Raw, Reading
from calorig.domain.setup import Setup
from calorig.run.pulse_count import Pulses, is_countable
from calorig_core.billing import Comparison, Search
from calorig_core.fixed import UL_PER_L, ceiling

_USUAL_ROUNDS = 5
_USUAL_STEPS = 16  # of the billing register, in all the rounds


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
        larger = pulses.over(feed.pulses + more, max(feed.integrations, pulses.least_integrations()))
        rounds_us = _USUAL_ROUNDS * (setup.habits.integration_ms + setup.habits.trailing_ms()) * 1000
        longer_us = larger.pulses * larger.period_us - feed.pulses * feed.period_us
        if more and longer_us <= rounds_us and is_countable(setup, larger, present):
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


def feed_rounds(
    setup: Setup, feed: Feed, present: Reading, comparison: Comparison, most_uj: int, measure: Callable[[Feed], Raw]
) -> tuple[Raw, ...]:
    """The rounds after the point that `feed` was for."""
    search, raws = Search(comparison, _portion_uj(setup, feed), most_uj), list[Raw]()
    while portions := search.next_portions():
        if feed.pulses:
            raws.append(measure(Pulses(setup, feed.point, present).spread(portions)))
        else:
            raws.append(measure(Feed(point=feed.point, volume_ul=portions * UL_PER_L, integrations=1)))
        comparison.add(raws[-1].start, raws[-1].stop)
    return tuple(raws)


def _portion_uj(setup: Setup, feed: Feed) -> int:
    portion_ul = Fraction(feed.volume_ul, feed.pulses) if feed.pulses else UL_PER_L
    return setup.true_energy_uj(feed.point, round(portion_ul))
