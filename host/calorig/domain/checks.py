"""A unit's checks with its check meters, and what follows from them for its other runs. Nothing here does I/O."""

import bisect
import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from calorig.domain.check_limits import Baseline, BaselineShift, Drift, Value, values_of
from calorig.domain.records import Run

FAULT = "check-meter"
_SAME_POINT_K = 1.0  # a recalibration moves a point by far less; beyond it the resistors are others

# first: starts a meter's baseline. good: agrees with it. out: does not. The last two change nothing.
Standing = Literal["first", "good", "out", "incomplete", "no-baseline"]


class Place(NamedTuple):
    """The time of a run or a check. `entry` is its number in the archive, which no wrong clock can disturb."""

    at: datetime.datetime
    entry: int
    imported: bool = False

    def is_before(self, other: "Place") -> bool:
        """An imported record's number tells only when it was imported."""
        if self.imported or other.imported:
            return (self.at, self.entry) < (other.at, other.entry)
        return self.entry < other.entry


class Reach(NamedTuple):
    """The parts of the bench that a run relies on. The default asks for nothing."""

    points: frozenset[int] = frozenset()
    wires: int = 4


class Check(NamedTuple):
    """One run of a check meter.

    `whole` is false after a fault or an abort. `found_out` is what the run itself said, and stands for good.

    `wrong_points` has the point at which the meter showed a wrong temperature, after others had proved its leads right.
    """

    run: str
    place: Place
    meter: str
    mode: str
    wires: int
    values: tuple[Value, ...]
    whole: bool
    found_out: bool = False
    wrong_points: tuple[int, ...] = ()

    @classmethod
    def of(cls, run: Run, place: Place) -> "Check":
        meter = (run.meter.serial or "").strip().lstrip("0").upper()
        values = values_of(run)
        fed = {one.point for one in run.series if one.doses and "t1" in one.start.samples[-1].reading}
        leads_proven = bool(values or fed.difference(last_point(run)))
        return cls(
            run=run.run,
            place=place,
            meter=meter,
            mode=run.mode,
            wires=run.meter.wires,
            values=values,
            whole=run.verdict in ("pass", "fail") and bool(values),
            found_out=run.fault == FAULT,
            wrong_points=tuple(last_point(run)) if run.fault == "temperature" and leads_proven else (),
        )

    @property
    def series(self) -> tuple[str, str, int]:
        """Checks are compared only with those that have the same."""
        return self.meter, self.mode, self.wires

    def covers(self, reach: Reach) -> bool:
        """A meter on four wires is blind to the contacts that shift one on two."""
        return self.wires <= reach.wires and reach.points <= {value.point for value in self.values}


def last_point(run: Run) -> list[int]:
    """The point that a run ended at, if it reached any. Earlier rules measured the points in the order listed."""
    return [one.point for one in run.series[-1:] or run.points[-1:]]


class Restart(NamedTuple):
    """A declaration that the earlier checks are no baseline any more."""

    place: Place
    who: str
    reason: str


class Judged(NamedTuple):
    check: Check
    standing: Standing
    comparisons: tuple[BaselineShift, ...] = ()

    @property
    def worst(self) -> BaselineShift | None:
        """The point that is nearest to its limit, or furthest beyond it."""
        return max(self.comparisons, key=lambda each: abs(each.shift_pct) / each.limit_pct, default=None)


@dataclass
class Lapse:
    """The time in which the unit cannot be trusted: from the last good check, if any, to the next, if any."""

    since: Check | None
    found_by: Check
    reach: Reach  # what a check must cover to end it
    until: Check | None = None

    def holds(self, place: Place) -> bool:
        begun = self.since is None or self.since.place.is_before(place)
        return begun and (self.until is None or place.is_before(self.until.place))


@dataclass
class _Series:
    """One meter's accepted checks in one mode and wiring. Each point has its ΔΘ and its baseline."""

    first: Check
    latest: Check
    baselines: dict[int, tuple[float, Baseline]] = field(default_factory=dict)

    def baseline(self, value: Value) -> Baseline | None:
        delta_k, baseline = self.baselines.get(value.point, (0, None))
        return baseline if abs(delta_k - value.delta_k) < _SAME_POINT_K else None

    def accept(self, check: Check) -> None:
        self.latest = check
        for value in check.values:
            if baseline := self.baseline(value):
                baseline.add(value)
            else:
                self.baselines[value.point] = value.delta_k, Baseline(value)


class Gate:
    """One unit's checks and restarts, taken in their order. `good` has the checks that vouch for the unit."""

    def __init__(self, events: Iterable[Check | Restart] = ()) -> None:
        self.events: list[Judged | Restart] = []
        self.good: list[Check] = []
        self.lapses: list[Lapse] = []
        self._series: dict[tuple[str, str, int], _Series] = {}
        self._good_for: dict[Reach, list[Check]] = {}
        self._drifts: dict[str, dict[int, Drift]] = {}
        self._afresh = False
        for event in _in_order(events):
            if isinstance(event, Restart):
                self._restart(event)
            else:
                self.take(event)

    @property
    def closed_by(self) -> Lapse | None:
        return self.lapses[-1] if self.lapses and self.lapses[-1].until is None else None

    def copy(self) -> "Gate":
        return Gate(event.check if isinstance(event, Judged) else event for event in self.events)

    def lapse_at(self, place: Place) -> Lapse | None:
        return next((lapse for lapse in self.lapses if lapse.holds(place)), None)

    def good_around(self, place: Place, reach: Reach) -> tuple[Check | None, Check | None]:
        """Of the good checks that cover `reach`, the last one before, and the next that compared its points."""
        if reach not in self._good_for:
            self._good_for[reach] = [check for check in self.good if check.covers(reach)]
        good = self._good_for[reach]
        index = bisect.bisect(good, False, key=lambda check: place.is_before(check.place))
        before = good[index - 1] if index else None
        later = (good[at] for at in range(index, len(good)))
        return before, next((check for check in later if reach.points <= self.drifts(check).keys()), None)

    def drifts(self, check: Check) -> dict[int, Drift]:
        """Of a good check, at each point that had been checked before."""
        return self._drifts.get(check.run, {})

    def proves(self, place: Place, reach: Reach) -> bool:
        """Whether good checks stand on both sides, and nothing has been out of control since the first of them."""
        sound_since = all(lapse.until and lapse.until.place.is_before(place) for lapse in self.lapses)
        return sound_since and all(self.good_around(place, reach))

    def take(self, check: Check) -> Judged:
        """Judge the next check."""
        series = self._series.get(check.series)
        comparisons = _compared(check, series) if series else ()
        judged = Judged(check, self._standing(check, series, comparisons), comparisons)
        self.events.append(judged)
        self._good_for.clear()
        if judged.standing == "out":
            self._close(judged, series)
        elif judged.standing == "first":
            self._begin(check)
        elif judged.standing == "good" and series:
            series.accept(check)
            self._drifts[check.run] = {each.point: each.drift for each in comparisons}
            self.good.append(check)
            if lapse := self.closed_by:
                lapse.until = check
        return judged

    def _standing(self, check: Check, series: _Series | None, comparisons: tuple[BaselineShift, ...]) -> Standing:
        if check.found_out or any(comparison.out for comparison in comparisons):
            return "out"
        if series and any(point in series.baselines for point in check.wrong_points):
            return "out"
        if not check.whole:
            return "incomplete"
        lapse = self.closed_by
        if not series:
            # A baseline taken on a faulty unit would declare the fault normal.
            return "no-baseline" if lapse and not self._afresh else "first"
        shown = {comparison.point for comparison in comparisons if not comparison.too_coarse}
        if lapse and not (check.covers(lapse.reach) and shown >= lapse.reach.points):
            return "incomplete"
        return "good" if shown >= set(series.baselines) else "incomplete"

    def _begin(self, check: Check) -> None:
        if not self.good:  # a later one has been compared with nothing, and cannot stand in for a good check
            self.good.append(check)
        self._series[check.series] = series = _Series(check, check)
        series.accept(check)

    def _close(self, judged: Judged, series: _Series | None) -> None:
        if series:
            self._drop_series_begun_after(series.latest.place)
        points = frozenset(comparison.point for comparison in judged.comparisons if comparison.out)
        reach = Reach(points.union(judged.check.wrong_points), judged.check.wires)
        lapse = self.closed_by
        if lapse:
            reach = Reach(reach.points | lapse.reach.points, min(reach.wires, lapse.reach.wires))
        since = next((check for check in reversed(self.good) if check.covers(reach)), None)
        if lapse:
            lapse.reach = reach
            if lapse.since and (since is None or since.place.is_before(lapse.since.place)):
                lapse.since = since
        else:
            self.lapses.append(Lapse(since, judged.check, reach))
        self._afresh = False

    def _drop_series_begun_after(self, place: Place) -> None:
        """Their baselines may hold the fault that has now been found, so their checks vouch for nothing."""
        for key, series in list(self._series.items()):
            if place.is_before(series.first.place):
                del self._series[key]
                self.good = [check for check in self.good if check.series != key or check.place.is_before(place)]

    def _restart(self, restart: Restart) -> None:
        self.events.append(restart)
        self._series = {}
        self._afresh = True
        if lapse := self.closed_by:
            lapse.reach = Reach()  # the new check meter may have other points


def _compared(check: Check, series: _Series) -> tuple[BaselineShift, ...]:
    pairs = ((value, series.baseline(value)) for value in check.values)
    return tuple(baseline.compare(value, len(check.values)) for value, baseline in pairs if baseline)


def _in_order(events: Iterable[Check | Restart]) -> list[Check | Restart]:
    """As they were stored, with the imported ones put in by their time."""
    ordered: list[Check | Restart] = []
    for event in sorted(events, key=lambda event: event.place.entry):
        index = len(ordered)
        while index and event.place.is_before(ordered[index - 1].place):
            index -= 1
        ordered.insert(index, event)
    return ordered
