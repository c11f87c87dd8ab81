"""What the operator should know before a run, and whoever reads its record. The words are in catalogue/notes.toml."""

from collections.abc import Iterator, Sequence

from calorig.domain import uncertainty
from calorig.domain.calibration import Calibration
from calorig.domain.messages import message
from calorig.domain.records import PointResult, Reading, Run
from calorig.domain.setup import Setup
from calorig.support.message import Message
from calorig.unit import settings
from calorig_core import offsets
from calorig_core.fixed import GIGA

WARN_DAYS = 30
_CHANGES_LISTED = 3
_MPE_PER_U = 5  # EN 1434-5 asks for a U of at most a fifth of the MPE


def on_unit(run: Run, setup: Setup) -> Iterator[Message]:
    calibration, today = setup.calibration, run.not_before or run.started.date()
    if run.not_before:
        yield message("clock-behind", day=run.not_before.isoformat())
    due, left_days = calibration.due.isoformat(), (calibration.due - today).days
    if left_days < 0:
        yield message("calibration-overdue", due=due)
    elif left_days == 1:
        yield message("calibration-due-tomorrow", due=due)
    elif left_days <= WARN_DAYS:
        yield message("calibration-due", due=due, days=left_days)
    if calibration.calibrated > today:
        yield message("calibration-ahead", day=calibration.calibrated.isoformat())
    if run.board_c is None:
        if setup.conditions:
            yield message("board-unmeasured")
    elif abs(run.board_c - calibration.room_c) > calibration.room_range_k:
        yield message("board-outside", board_c=run.board_c, room_c=calibration.room_c, range_k=calibration.room_range_k)


def on_copy(setup: Setup, copy: Calibration | None) -> Iterator[Message]:
    changes = settings.differences(copy, setup.calibration) if copy else []
    if setup.simulated:  # its calibration is of a fixed age, so the date moves on each day
        changes = [change for change in changes if change.key != "calibrated"]
    listed = [f"{key} is {_setting(new)}, not {_setting(old)}" for key, old, new in changes[:_CHANGES_LISTED]]
    if len(changes) > _CHANGES_LISTED:
        listed.append(f"and {len(changes) - _CHANGES_LISTED} more")
    if listed:
        yield message("copy-differs", changes="; ".join(listed))


def on_plan(setup: Setup) -> Iterator[Message]:
    plan = setup.plan
    yield from _on_points_chosen(setup)
    yield from _on_differences(setup)
    if setup.delta_min_k != setup.profile.delta_min_k:
        yield message("delta-min-of-plan", plan_k=setup.delta_min_k, profile_k=setup.profile.delta_min_k)
    if plan.in_service:
        yield message("limits-in-service", factor=plan.in_service_factor)


def _on_points_chosen(setup: Setup) -> Iterator[Message]:
    numbers, kind = setup.numbers(), setup.meter.kind or ""
    tested = {setup.use(number) for number in numbers}
    for use in kind.split("-"):
        if use not in tested:
            yield message("plan-lacks-use" if setup.plan.points else "unit-lacks-use", use=use)
    others = [number for number in range(1, len(setup.calibration.points) + 1) if number not in numbers]
    if left_out := [number for number in others if setup.use(number) in kind]:
        yield message("points-left-out", points=left_out)


def _on_differences(setup: Setup) -> Iterator[Message]:
    plan = setup.plan
    deltas_k = {number: setup.delta_nk(number) / GIGA for number in setup.numbers()}
    for number, delta_k in deltas_k.items():
        if abs(delta_k) < setup.delta_min_k:
            yield message("below-delta-min", point=number, limit_k=setup.delta_min_k)
        if plan.delta_max_k and abs(delta_k) > plan.delta_max_k:
            yield message("above-delta-max", point=number, limit_k=plan.delta_max_k)
    if any(setup.use(number) == "heat" for number in deltas_k):
        for low_k, high_k in plan.lacking_ranges_k(list(deltas_k.values()), setup.delta_min_k):
            yield message("range-lacking", low_k=low_k, high_k=high_k)
        if not plan.delta_max_k and plan.name != "default":
            yield message("delta-max-unstated")


def on_meter(setup: Setup, reading: Reading) -> Iterator[Message]:
    if setup.conditions and setup.noise_k != setup.profile.noise_k:
        yield message("noise-assumed", noise_k=setup.noise_k)
    # A meter that is not read by register hides its temperatures while the sensors are open, and notes this itself.
    if setup.profile.registers and not {"t1", "t2"} <= reading.keys():
        yield message("temperatures-unshown")
    if setup.counter("volume", reading).name not in reading:
        yield message("volume-unshown")


def on_uncertainty(points: Sequence[PointResult]) -> Iterator[Message]:
    numbers_by_term: dict[str, list[int]] = {}
    for point in points:
        if point.uncertainty_high:
            numbers_by_term.setdefault(_main_term(point), []).append(point.point)
    for term, numbers in numbers_by_term.items():
        yield message("uncertainty-high", points=numbers, cause=_as_cause(term))


def on_offset(setup: Setup, point: PointResult) -> Iterator[Message]:
    """Where a meter fails by what could as well be a steady bad contact."""
    seen = point.raw.offset
    if not seen or point.verdict != "fail" or point.error_pct is None:
        return
    rest_pct = point.error_pct - 100 * seen.mean_nk / setup.delta_nk(point.point)
    is_offset = offsets.is_offset(seen.mean_nk, seen.step_nk, seen.integrations, round(setup.noise_k * GIGA))
    if is_offset and abs(rest_pct) <= point.mpe_pct:
        yield message("offset-explains", point=point.point, offset_k=seen.mean_nk / GIGA)


def on_contact(points: Sequence[PointResult]) -> Message | None:
    for point in points:
        if point.doubtful_offset_k:
            return message("contact-in-full", point=point.point, offset_k=point.doubtful_offset_k)
    return None


def on_undecided(points: Sequence[PointResult]) -> Message:
    undecided = [point for point in points if point.verdict == "error"]
    term = _main_term(undecided[0]) if undecided[0].budget else "energy_step"
    code = "undecided-too-short" if term in uncertainty.METER_TERMS else "undecided"
    return message(code, points=[point.point for point in undecided], cause=_as_cause(term))


def cause(point: PointResult) -> Message:
    """What keeps U up."""
    return _as_cause(_main_term(point))


def _main_term(point: PointResult) -> str:
    """The unit's own terms come first if they alone exceed MPE/5, since no plan gets past them."""
    if not point.budget:
        return "declared"
    of_unit = {term: u for term, u in point.budget.items() if term not in uncertainty.METER_TERMS}
    terms = of_unit if uncertainty.expanded(of_unit) > point.mpe_pct / _MPE_PER_U else point.budget
    return max(terms, key=terms.__getitem__)


def _as_cause(term: str) -> Message:
    return message(f"cause-{term}")


def _setting(value: object) -> str:
    return "empty" if value in (None, "") else str(value)
