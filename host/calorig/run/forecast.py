"""How long a run is likely to take, and how much it adds to the meter's bill."""

from dataclasses import dataclass
from typing import Any

from calorig.dialogue import Planned
from calorig.domain import evaluation
from calorig.domain.records import Feed, Reading, Run
from calorig.domain.setup import Setup
from calorig.run import billing_check, portion_plan
from calorig.run.billing_check import Outlook
from calorig_core import pulse_input
from calorig_core.fixed import UJ_PER_WH

_READS_S = 1  # two readings at 1200 baud
_UNMEASURED = {"verdict", "statement", "repeats", "confirmation", "billing_rounds", "doubtful_offset_k"}


@dataclass(frozen=True)
class Forecast:
    """`billing` has the rounds that follow some points. `present` shows the meter's registers and their steps."""

    setup: Setup
    feeds: list[Feed]
    present: Reading
    billing: dict[int, Outlook]

    @classmethod
    def of(cls, setup: Setup, feeds: list[Feed], present: Reading) -> "Forecast":
        return cls(setup, feeds, present, billing_check.outlooks(setup, feeds, present))

    def step_times_s(self, feed: Feed) -> dict[str, float]:
        if feed.portions:
            return portion_plan.step_times_s(self.setup, feed, self.present)
        habits = self.setup.habits
        shows_temperatures = "t1" in self.present or (habits.measured and not self.setup.profile.registers)
        integration_s = habits.integration_ms / 1000
        settle_s = self._whole_s(habits.settling_ms(shows_temperatures) - habits.integration_ms + habits.margin_ms)
        if course := feed.course:
            checks_s = 0 if habits.measured else 2 * integration_s  # for a late energy
            settle_s = (habits.settling_ms(shows_temperatures=False) + habits.margin_ms) / 1000 + _READS_S
            count_s = course.late_s + checks_s
            if course.proves_settling:
                count_s += habits.confirming_ms() / 1000 + settle_s + course.seconds + checks_s
            return {"settle": settle_s, "feed": course.seconds - course.late_s, "count": count_s}
        feed_s = max(0, feed.pulses - 1) * feed.period_us / 1e6
        fed = (_READS_S + feed_s) // integration_s if feed.pulses else feed.integrations - 1
        count_s = max(0, self._whole_s(habits.trailing_ms()) + fed * integration_s - feed_s)
        return {"settle": settle_s, "feed": feed_s, "count": count_s + self._rounds_s(feed)}

    def duration_s(self, first: int = 0) -> float:
        """Of the feeds from this place in the list on."""
        return sum(sum(self.step_times_s(feed).values()) for feed in self.feeds[first:])

    def added_wh(self) -> float:
        return self._points_wh() + sum(outlook.likely_uj for outlook in self.billing.values()) / UJ_PER_WH

    def most_wh(self) -> float:
        """For a meter that passes. A failed point may be measured again."""
        billing_uj = sum(outlook.most_uj for outlook in self.billing.values())
        return self._points_wh() + (billing_uj + sum(self._spare_uj(feed) for feed in self.feeds)) / UJ_PER_WH

    def _likely_uj(self, feed: Feed) -> int:
        times = 2 if feed.course and feed.course.proves_settling else 1
        return times * self.setup.true_energy_uj(feed.point, feed.volume_ul)

    def _spare_uj(self, feed: Feed) -> float:
        """What a point in rounds may add beyond what is likely."""
        if not feed.course:
            return 0
        return self._likely_uj(feed) * (feed.course.most_pulses / feed.pulses - 1)

    def _points_wh(self) -> float:
        if self.setup.mode == "non-legal":
            return 0
        return sum(self._likely_uj(feed) for feed in self.feeds) / UJ_PER_WH

    def _whole_s(self, wait_ms: int) -> float:
        """A step ends a reading after one of the meter's integrations, so each takes whole ones."""
        integration_s = self.setup.habits.integration_ms / 1000
        return integration_s * (1 + (wait_ms / 1000 + _READS_S) // integration_s)

    def _rounds_s(self, feed: Feed) -> float:
        outlook = self.billing.get(feed.point)
        if not outlook:
            return 0
        period_us = pulse_input.CLASSES[self.setup.meter.pulse_input or "fast"].shortest_period_us
        return outlook.rounds * self._whole_s(self.setup.habits.trailing_ms()) + outlook.pulses * period_us / 1e6

    def planned(self, run: Run) -> Planned:
        points = tuple(evaluation.expected(self.setup, feed, self.present) for feed in self.feeds)
        return Planned(run, points, self.duration_s(), self.added_wh(), self.most_wh())


def quotation(planned: Planned) -> dict[str, Any]:
    """What `verify --dry-run --json` prints."""
    run = planned.run.document()
    about_run = ("mode", "simulated", "meter", "timing", "uncertainty", "rule", "notes")
    return {
        "dry_run": True,
        "bench_time_s": planned.duration_s,
        "added_wh": planned.added_wh,
        "most_added_wh": planned.most_wh,
        "points": [point.model_dump(mode="json", exclude=_UNMEASURED) for point in planned.points],
        **{key: run[key] for key in about_run},
    }
