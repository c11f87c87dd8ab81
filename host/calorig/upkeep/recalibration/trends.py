"""The line through each resistor's and each pair's calibrations, and the interval that the lines allow."""

import datetime
import math
import statistics
from collections.abc import Sequence

from calorig import lab
from calorig.domain import uncertainty
from calorig.domain.calibration import Calibration
from calorig.support.model import Model
from calorig.upkeep.recalibration import as_found

YEAR_DAYS = 365.25
USUAL_MONTHS = 12
LONGEST_MONTHS = 24
_SHARE_OF_MPE = 0.1  # half of the MPE/5 that U may take


class Trend(Model):
    """The line through a resistor's or a pair's calibrations.

    Changes since the first date, with standard uncertainties. The line is intercept + slope · years since then.
    """

    dates: tuple[datetime.date, ...]
    values: tuple[float, ...]
    u: tuple[float, ...]
    intercept: float | None = None
    slope: float | None = None
    u_slope: float | None = None


class PairTrend(Model):
    """A pair's trends: its resistors' in ppm, and its own in % of the energy. `beyond_budget` flags each date."""

    point: int
    r1: Trend
    r2: Trend
    pair: Trend
    beyond_budget: tuple[bool, ...]
    drift_ppm_year: float | None
    months: float | None


class Proposal(Model):
    months: int
    due: datetime.date
    reason: str


def of_pair(series: Sequence[Calibration], number: int) -> PairTrend:
    same = [one for one in series if as_found.comparable(one, series[-1], number)]

    def change(old: Calibration, new: Calibration) -> as_found.PairChange | None:
        return next((pair for pair in as_found.changes(old, new) if pair.point == number), None)

    same = [one for one in same if change(same[0], one)] if change(same[0], same[-1]) else same[-1:]
    since = [moved for one in same if (moved := change(same[0], one))]
    steps = [change(old, new) for old, new in zip(same[:1] + same, same, strict=False)]
    dates, points = [one.calibrated for one in same], [one.points[number - 1] for one in same]
    u_pct = [as_found.own_budget(one, number, 0, None)["calibration"] for one in same]
    pair = _trend(dates, [one.energy_pct for one in since], u_pct)
    rate_pct = abs(pair.slope or 0) + uncertainty.COVERAGE_FACTOR * (pair.u_slope or 0)
    return PairTrend(
        point=number,
        r1=_trend(dates, [one.r1_ppm for one in since], [point.u1_ppm or 0 for point in points]),
        r2=_trend(dates, [one.r2_ppm for one in since], [point.u2_ppm or 0 for point in points]),
        pair=pair,
        beyond_budget=tuple(bool(step and step.beyond_budget) for step in steps),
        drift_ppm_year=points[-1].drift_ppm_year,
        months=12 * _SHARE_OF_MPE * as_found.mpe_pct(same[-1], number) / rate_pct if rate_pct else None,
    )


def propose(series: Sequence[Calibration], pairs: Sequence[PairTrend]) -> Proposal:
    """The shortest of the limits that apply."""
    last = series[-1].calibrated
    limits: list[tuple[float, str]] = [(LONGEST_MONTHS, "no longer interval is ever proposed")]
    if len(series) < 3 or (last - series[0].calibrated).days < 1.5 * YEAR_DAYS or not series[-1].has_budget:
        limits.append((USUAL_MONTHS, "a longer one takes three calibrations over 18 months, with their uncertainties"))
    for pair in pairs:
        if pair.months is not None:
            limits.append((pair.months, f"by then point {pair.point} may have drifted by a tenth of its MPE"))
        if pair.beyond_budget[-1]:
            half = (last - pair.pair.dates[-2]).days / YEAR_DAYS * 6
            limits.append((half, f"point {pair.point} was found beyond its budget, which halves the last interval"))
    longest, reason = min(limits)
    months = max(1, math.floor(longest + 0.1))  # half of 365 days is 6 months
    year, month = divmod(last.year * 12 + last.month - 1 + months, 12)
    due = datetime.date(min(year, datetime.MAXYEAR), month + 1, min(last.day, 28))
    return Proposal(months=months, due=due, reason=reason)


def _trend(dates: Sequence[datetime.date], values: Sequence[float], u: Sequence[float]) -> Trend:
    """The slope's u is from the scatter or from the calibrations' own uncertainties, whichever gives more."""
    trend = Trend(dates=tuple(dates), values=tuple(values), u=tuple(u))
    years = [(day - dates[0]).days / YEAR_DAYS for day in dates]
    if len(years) < 2:
        return trend
    levers = [year - statistics.fmean(years) for year in years]
    u_slope = math.hypot(*(a * b for a, b in zip(levers, u, strict=True))) / sum(lever**2 for lever in levers)
    if len(years) == 2:
        return trend.changed(intercept=values[0], slope=(values[1] - values[0]) / years[1], u_slope=u_slope)
    line = lab.fit(years, values)
    return trend.changed(intercept=line.intercept, slope=line.slope, u_slope=max(u_slope, line.u_slope))
