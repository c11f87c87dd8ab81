"""What the operator should know before a run, and whoever reads its record."""

from collections.abc import Iterator, Sequence

from calorig.domain import uncertainty
from calorig.domain.calibration import Calibration
from calorig.domain.evaluation import Setup
from calorig.domain.records import PointResult, Reading, Run
from calorig.unit import settings
from calorig_core import offsets
from calorig_core.fixed import GIGA

WARN_DAYS = 30


def on_unit(run: Run, setup: Setup) -> Iterator[str]:
    calibration, today = setup.calibration, run.not_before or run.started.date()
    if run.not_before:
        yield (
            f"The PC's clock is behind this unit's last run, of {run.not_before}, so lists show this run as the older. "
            "The calibration's age is taken from that day. Check the clock."
        )
    left_days = (calibration.due - today).days
    if left_days < 0:
        yield f"The unit's calibration is overdue: it was due on {calibration.due}. Run `calorig unit calibrate`."
    elif left_days <= WARN_DAYS:
        yield f"The unit's calibration is due on {calibration.due}, in {left_days} day{'s' * (left_days != 1)}."
    if calibration.calibrated > today:
        yield f"The unit's calibration is dated {calibration.calibrated}, after today. Check it, and the PC's clock."
    if run.board_c is None:
        if setup.conditions:
            yield "The unit has no thermometer, so U allows for the whole range of the room's temperature."
    elif abs(run.board_c - calibration.room_c) > calibration.room_range_k:
        room = f"{calibration.room_c:g} ± {calibration.room_range_k:g} °C"
        yield f"The unit's board is at {run.board_c:.1f} °C, outside the stated {room}."


def on_copy(setup: Setup, copy: Calibration | None) -> Iterator[str]:
    changes = settings.differences(copy, setup.calibration) if copy else []
    if setup.simulated:  # its calibration is of a fixed age, so the date moves on each day
        changes = [change for change in changes if change.key != "calibrated"]
    if changes:
        listed = "; ".join(f"{key} is {_setting(new)}, not {_setting(old)}" for key, old, new in changes[:3])
        more = f"; and {len(changes) - 3} more" if len(changes) > 3 else ""
        yield (
            f"The unit's EEPROM differs from the archive's copy: {listed}{more}. "
            "Check its seal, and store the right values with `calorig unit set`."
        )


def on_plan(setup: Setup) -> Iterator[str]:
    plan, numbers = setup.plan, setup.numbers()
    uses, kind = {setup.use(number) for number in numbers}, setup.meter.kind or ""
    chooser = "plan" if plan.points else "unit"
    for use in kind.split("-"):
        if use not in uses:
            yield f"The {chooser} has no {use} point, so the meter's {use} register was not tested."
    others = [n for n in range(1, len(setup.calibration.points) + 1) if n not in numbers]
    if left_out := [n for n in others if setup.use(n) in kind]:
        yield f"The plan leaves out {_listed(left_out)}."
    deltas_k = {number: setup.delta_nk(number) / 1e9 for number in numbers}
    for number, delta_k in deltas_k.items():
        if abs(delta_k) < setup.delta_min_k:
            yield f"Point {number} is below the meter's least temperature difference of {setup.delta_min_k:g} K."
        if plan.delta_max_k and abs(delta_k) > plan.delta_max_k:
            yield f"Point {number} is above the meter's greatest temperature difference of {plan.delta_max_k:g} K."
    if "heat" in uses:
        for lacking in plan.lacks(list(deltas_k.values()), setup.delta_min_k):
            yield f"The plan lacks a heating point with ΔΘ from {lacking}."
        if not plan.delta_max_k and plan.name != "default":
            yield "The plan states no delta_max_k, so the highest range of ΔΘ was not checked."
    if setup.delta_min_k != setup.profile.delta_min_k:
        yield f"ΔΘmin is the plan's {setup.delta_min_k:g} K, not the profile's {setup.profile.delta_min_k:g} K."
    if plan.in_service:
        yield f"The limits are those in service: {plan.in_service_factor:g} times the MPE of a new meter."


def on_meter(setup: Setup, reading: Reading) -> Iterator[str]:
    if setup.conditions and setup.noise_k != setup.profile.noise_k:
        yield (
            f"The profile states no noise, which no real meter is without, so {setup.noise_k:g} K is used. "
            "Measure it with `calorig repeatability`."
        )
    # A meter that is not read by register hides its temperatures while the sensors are open, and notes this itself.
    if setup.profile.registers and not {"t1", "t2"} <= reading.keys():
        yield "The meter does not show both temperatures, so a fault in the sensor leads would look like its error."
    if setup.counter("volume", reading).name not in reading:
        yield "The meter shows no volume, so a fault in the pulse leads would look like its error."


def on_uncertainty(points: Sequence[PointResult]) -> Iterator[str]:
    causes: dict[str, list[int]] = {}
    for point in points:
        if point.uncertainty_high:
            causes.setdefault(cause(point), []).append(point.point)
    for words, numbers in causes.items():
        yield f"At {_listed(numbers)}, U is above MPE/5, mostly because of {words}."


def on_offset(setup: Setup, point: PointResult) -> Iterator[str]:
    """Where a meter fails by what could as well be a steady bad contact."""
    seen = point.raw.offset
    if not seen or point.verdict != "fail" or point.error_pct is None:
        return
    rest_pct = point.error_pct - 100 * seen.mean_nk / setup.delta_nk(point.point)
    is_offset = offsets.is_offset(seen.mean_nk, seen.step_nk, seen.integrations, round(setup.noise_k * GIGA))
    if is_offset and abs(rest_pct) <= point.mpe_pct:
        yield (
            f"At point {point.point} the meter shows t1 - t2 off by {seen.mean_nk / GIGA:+.2f} K, which explains its "
            "error. A bad contact would look the same: if the check meter shows it too, the bench is at fault."
        )


def on_contact(points: Sequence[PointResult]) -> str | None:
    point = next((point for point in points if point.doubtful_offset_k), None)
    if not point:
        return None
    return (
        f"At point {point.point} the meter showed t1 - t2 off by {point.doubtful_offset_k:+.2f} K, and without that "
        "its verdict could be another. Check the leads and relays for a bad contact, with the check meter. If they "
        "are sound, the offset is the meter's own, or it has more noise than its profile states."
    )


def on_undecided(points: Sequence[PointResult]) -> str:
    undecided = [point for point in points if point.verdict == "error"]
    words = cause(undecided[0]) if undecided[0].budget else uncertainty.TERMS["energy_step"]
    lessens = words in (uncertainty.TERMS[name] for name in uncertainty.METER_TERMS)
    return (
        f"At {_listed([point.point for point in undecided])} the run is too coarse to tell pass from fail, "
        f"mostly because of {words}. "
        + ("Run again with a larger --volume or more --integrations." if lessens else "Lessen that, and run again.")
    )


def cause(point: PointResult) -> str:
    """What keeps U up. The unit's own terms come first if they alone exceed MPE/5, since no plan gets past them."""
    if not point.budget:
        return "what the unit declares"
    fixed = {name: u for name, u in point.budget.items() if name not in uncertainty.METER_TERMS}
    return uncertainty.largest(fixed if uncertainty.expanded(fixed) > point.mpe_pct / 5 else point.budget)


def _setting(value: object) -> str:
    return "empty" if value in (None, "") else str(value)


def _listed(numbers: Sequence[int]) -> str:
    *first, last = map(str, dict.fromkeys(numbers))
    return f"points {', '.join(first)} and {last}" if first else f"point {last}"
