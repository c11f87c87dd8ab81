"""What the operator should know before a run, and whoever reads its record. The words are in catalogue/notes.toml."""

import math
from collections.abc import Iterator, Sequence

from calorig.domain import uncertainty
from calorig.domain.calibration import Calibration
from calorig.domain.messages import message
from calorig.domain.plans import Plan
from calorig.domain.records import PointResult, Run
from calorig.domain.required_points import LEAST_POINTS
from calorig.domain.setup import RunSetup
from calorig.run import doubts
from calorig.support.message import Message
from calorig.unit import settings
from calorig_core.fixed import GIGA
from calorig_core.judge import Findings
from calorig_core.limits import MPE_PER_FINE_U
from calorig_core.temperatures import is_offset

WARN_DAYS = 30
_CHANGES_LISTED = 3


def on_unit(run: Run, setup: RunSetup) -> Iterator[Message]:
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
        if setup.surroundings:
            yield message("board-unmeasured")
    elif abs(run.board_c - calibration.room_c) > calibration.room_range_k:
        yield message("board-outside", board_c=run.board_c, room_c=calibration.room_c, range_k=calibration.room_range_k)


def on_copy(run: Run, copy: Calibration | None) -> Iterator[Message]:
    changes = settings.differences(copy, run.unit.calibration) if copy and run.unit.calibration else []
    if run.simulated:  # its calibration is of a fixed age, so the date moves on each day
        changes = [change for change in changes if not change.key.endswith("calibrated")]
    listed = [f"{key} is {_setting(new)}, not {_setting(old)}" for key, old, new in changes[:_CHANGES_LISTED]]
    if len(changes) > _CHANGES_LISTED:
        listed.append(f"and {len(changes) - _CHANGES_LISTED} more")
    if listed:
        yield message("copy-differs", changes="; ".join(listed))


def on_plan(setup: RunSetup) -> Iterator[Message]:
    plan = setup.plan
    yield from _on_points_chosen(setup)
    yield from _on_differences(setup)
    if setup.profile.delta_min_k and plan.delta_min_k == setup.delta_min_k != setup.profile.delta_min_k:
        yield message("delta-min-of-plan", plan_k=setup.delta_min_k, profile_k=setup.profile.delta_min_k)
    if plan.functional:
        yield message("functional-test")
    if plan.in_service:
        yield message("limits-in-service", factor=plan.in_service_factor)
    usual = Plan()
    if setup.meter.wires == 2 and not setup.two_wire_calibrated and plan.contact_mohm < usual.contact_mohm:
        yield message("plan-lessens-contacts", stated=plan.contact_mohm, usual=float(usual.contact_mohm))
    if setup.surroundings and plan.emf_uv < usual.emf_uv:
        yield message("plan-lessens-emf", stated=plan.emf_uv, usual=float(usual.emf_uv))


def _on_points_chosen(setup: RunSetup) -> Iterator[Message]:
    numbers, coverage = setup.numbers(), setup.coverage
    for use in coverage.untested_uses(numbers):
        on_unit = any(setup.use(number) == use for number in coverage.of_kind())
        yield message("plan-lacks-use" if setup.plan.points or on_unit else "unit-lacks-use", use=use)
    if left_out := [number for number in coverage.required() if number not in numbers]:
        yield message("points-left-out", points=left_out)
    yield from _on_too_few(setup)
    if lacking := [number for number in coverage.prescribed or () if number > len(setup.calibration.points)]:
        yield message("prescribed-lacking", points=lacking)
    outside = [number for number in coverage.of_kind() if not coverage.is_rated(number)]
    if skipped := [number for number in outside if number not in numbers]:
        yield message("points-skipped", points=skipped)
    if informative := [number for number in outside if number in numbers]:
        yield message("points-informative", points=informative)


def _on_too_few(setup: RunSetup) -> Iterator[Message]:
    """Where even all the unit's points would not do."""
    for use, count in setup.coverage.short_uses(setup.coverage.required()).items():
        if count and not setup.plan.points:
            yield message("points-too-few", use=use, needed=LEAST_POINTS[use], count=count)


def _on_differences(setup: RunSetup) -> Iterator[Message]:
    plan, rated = setup.plan, setup.coverage.rated
    deltas_k = {number: setup.delta_nk(number) / GIGA for number in setup.numbers() if setup.coverage.is_rated(number)}
    if any(setup.use(number) == "heat" for number in deltas_k) and not setup.coverage.prescribed:
        for low_k, high_k in plan.lacking_ranges_k(list(deltas_k.values()), rated.delta_min_k, rated.delta_max_k):
            yield message("range-lacking", low_k=low_k, high_k=high_k)
        if not rated.delta_max_k and plan.name not in ("default", "functional"):
            yield message("delta-max-unstated")


def on_meter(setup: RunSetup) -> Iterator[Message]:
    meter = setup.meter
    if meter.sources.get("wires") == "assumed":
        yield message("wires-assumed")
    if meter.wires == 4 and setup.profile.wires == 2:
        yield message("wires-overruled")
    if setup.two_wire_calibrated:
        yield message("two-wire-calibration", day=setup.calibration.calibrated.isoformat())
    if setup.profile.compact and setup.mode == "pulses":
        yield message("compact-meter")
    if not setup.profile.noise_k and not setup.simulated:
        yield message("noise-assumed", noise_k=setup.conditions.noise_nk / GIGA)


def on_uncertainty(setup: RunSetup, points: Sequence[PointResult]) -> Iterator[Message]:
    if raised := [point.point for point in points if _is_raised(setup, point)]:
        yield message("declared-raised", points=raised)
    numbers_by_term: dict[str, list[int]] = {}
    for point in points:
        if point.uncertainty_high:
            numbers_by_term.setdefault(_main_term(setup, point), []).append(point.point)
    for term, numbers in numbers_by_term.items():
        yield message("uncertainty-high", points=numbers, cause=_as_cause(term))


def on_fault(run: Run, fault: str) -> Iterator[Message]:
    if fault in ("volume", "no-energy") and run.mode == "pulses" and run.profile.compact:
        yield message("compact-likely")


def on_result(setup: RunSetup, run: Run, findings: Findings) -> Iterator[Message]:
    """What the samples show besides the figures."""
    evidence = findings.evidence
    yield from on_uncertainty(setup, run.points)
    for point in run.points:
        yield from _on_offset(setup, point, evidence.noise_nk)
    if evidence.noise_nk > setup.conditions.noise_nk:
        yield message("noise-shown", shown_k=evidence.noise_nk / GIGA, stated_k=setup.conditions.noise_nk / GIGA)
    if not all(point.raw.offset for point in run.points):
        yield message("temperatures-unread")
    elif run.readings == "typed" or setup.profile.is_spared:
        yield message("temperatures-unwatched")
    if not evidence.registers.volume and "volume_l" not in run.stop:
        yield message("volume-unchecked")
    if "fluid" in findings.unstated:
        yield message("glycol-likely")
    for use in findings.unseen:
        yield message("billing-unseen", use=use)
    for found in run.billing:
        if found.verdict == "fail":
            yield message(
                "billing-fails",
                use=found.use,
                point=found.point,
                error_pct=found.error_pct,
                uncertainty_pct=found.uncertainty_pct,
                accept_limit_pct=found.accept_limit_pct,
            )


def on_no_verdict(setup: RunSetup, points: Sequence[PointResult], findings: Findings) -> Message | None:
    """Why a run that reached its end has no verdict, if it has none."""
    fault = findings.fault
    concerned = [point for point in points if point.fault == fault and not point.informative]
    if fault == "unstated":
        return doubts.why(setup.meter, findings.unstated)
    if fault == "contact":
        return message("contact-in-full", point=concerned[0].point, offset_k=concerned[0].doubtful_offset_k or 0.0)
    if fault == "unsteady":
        flaw = findings.results[concerned[0].point].flaw or "unsettled"
        return message(f"series-{flaw}", points=[point.point for point in concerned])
    if fault == "too-coarse":
        return _on_undecided(setup, concerned)
    return message("billing-undecided" if fault == "billing-unproven" else fault) if fault else None


def _is_raised(setup: RunSetup, point: PointResult) -> bool:
    declared_pct = setup.calibration.points[point.point - 1].uncertainty_pct
    return not point.budget and round(point.uncertainty_pct - declared_pct, 6) > 0


def _on_offset(setup: RunSetup, point: PointResult, noise_nk: int) -> Iterator[Message]:
    """Where a meter fails by what could as well be a steady bad contact."""
    seen = point.raw.offset
    if not seen or point.verdict != "fail" or point.error_pct is None:
        return
    rest_pct = point.error_pct - 100 * seen.mean_nk / setup.delta_nk(point.point)
    if is_offset(seen.mean_nk, seen.step_nk, seen.integrations, noise_nk) and abs(rest_pct) <= point.mpe_pct:
        code = "offset-of-the-meter" if setup.bench_proven else "offset-explains"
        yield message(code, point=point.point, offset_k=seen.mean_nk / GIGA)


def _on_undecided(setup: RunSetup, undecided: Sequence[PointResult]) -> Message:
    if setup.plan.in_service and not undecided[0].uncertainty_high:
        return message("at-the-limit", points=[point.point for point in undecided])
    term = _main_term(setup, undecided[0])
    if term == "declared" and not undecided[0].uncertainty_high:
        term = "energy_step"
    code = "undecided-too-short" if term in uncertainty.METER_TERMS else "undecided"
    if term == "contacts" and not setup.two_wire_calibrated:
        code = "undecided-on-two-wires"
    elif (
        term in ("calibration", "drift", "temperature") and undecided[0].uncertainty_high and not setup.plan.in_service
    ):
        code = "undecided-for-new-meters"
    return message(code, points=[point.point for point in undecided], cause=_as_cause(term))


def cause(setup: RunSetup, point: PointResult) -> Message:
    """What keeps U up."""
    return _as_cause(_main_term(setup, point))


def _main_term(setup: RunSetup, point: PointResult) -> str:
    """The unit's own terms come first if they alone exceed MPE/5, since no plan gets past them."""
    if not point.budget:
        return _main_declared_term(setup, point)
    of_unit = {term: u for term, u in point.budget.items() if term not in uncertainty.METER_TERMS}
    terms = of_unit if uncertainty.expanded(of_unit) > point.mpe_pct / MPE_PER_FINE_U else point.budget
    return max(terms, key=terms.__getitem__)


def _main_declared_term(setup: RunSetup, point: PointResult) -> str:
    """A declared U is raised for two wires and for a noisy meter."""
    contact_nk = uncertainty.contact_nk(setup.contact_ohm, setup.calibration.sensor)
    contacts_pct = uncertainty.COVERAGE_FACTOR * 100 * contact_nk / abs(setup.delta_nk(point.point))
    rest_pct = math.sqrt(max(0, point.uncertainty_pct**2 - contacts_pct**2))
    if contacts_pct > rest_pct:
        return "contacts"
    declared_pct = setup.calibration.points[point.point - 1].uncertainty_pct
    return "noise" if round(rest_pct - declared_pct, 4) > 0 else "declared"


def _as_cause(term: str) -> Message:
    return message(f"cause-{term}")


def _setting(value: object) -> str:
    return "empty" if value in (None, "") else str(value)
