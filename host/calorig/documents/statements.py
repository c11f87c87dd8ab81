"""What a document states in words, for its PDF and its Digital Calibration Certificate alike."""

import math

from calorig.documents.document import Document
from calorig.documents.laboratory import stated
from calorig.documents.sheet import Notice, Tone
from calorig.documents.words import Words, means
from calorig.domain import messages, unit_state
from calorig.domain.recompute import check_for
from calorig.domain.records import BillingResult, PointResult, Run
from calorig.domain.required_points import is_complete, leaves_billing_unjudged, measured_all, rated_of
from calorig.support.digits import decimals_for

TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "error": "warning", "aborted": "warning"}


def notices(document: Document) -> list[Notice]:
    """What a reader must know before anything else."""
    say, issue = document.say, document.issue
    applies = {"specimen": issue.kind == "specimen", "simulated": document.run.simulated}
    found = [Notice(say(key), say(f"{key}_text"), "warning") for key in applies if applies[key]]
    if not document.sound:
        found.append(Notice(say("unsound"), say("unsound_text"), "bad"))
    if issue.amends and not issue.reason:
        replaced = say(f"replaces_{document.title_key}", number=issue.amends)
        found.append(Notice(say("replacement"), _joined(replaced, say("replacement_text"))))
    elif issue.amends:
        amended = say(f"amends_{document.title_key}", number=issue.amends)
        found.append(Notice(say("amendment"), _joined(amended, say("amendment_text", reason=issue.reason))))
    if later := document.history.contradicting:
        words = say(f"contradicted_by_{later[-1].verdict}", day=say.date(later[-1].day), run=later[-1].run)
        why = say("stands_because", reason=issue.reason or say("not_stated"))
        found.append(Notice(say("contradicted"), _joined(words, why), "bad"))
    return found


def meter_settings(document: Document) -> str:
    say, meter, calibration = document.say, document.run.meter, document.run.unit.calibration
    pulse_value = meter.litres_per_pulse and say("per_pulse", litres=say.number(meter.litres_per_pulse))
    if meter.pulses_per_litre:
        pulse_value = say("per_litre", pulses=say.number(meter.pulses_per_litre))
    settings = {
        "kind": meter.kind and say(meter.kind),
        "flow_sensor": meter.flow_sensor and say(meter.flow_sensor),
        "litres_per_pulse": pulse_value,
        "wires": calibration and say("wires", sensor=calibration.sensor, wires=meter.wires),
    }
    parts = []
    for key, words in settings.items():
        source = meter.sources.get(key)
        # The wires change U, so their source is always named.
        named = source == "operator" or (source and key == "wires")
        if words:
            parts.append(f"{words} ({say(f'by_{source}')})" if named else str(words))
    return "; ".join(parts)


def verdict(document: Document) -> Notice:
    say, run = document.say, document.run
    partial = run.verdict in ("pass", "fail") and not is_complete(run)
    failed_billing = [one for one in run.billing if one.verdict == "fail" and run.verdict == "fail"]
    unjudged = partial and leaves_billing_unjudged(run)
    by_billing_alone = failed_billing and not _failed_points(run, say)
    limits = {"by_billing": by_billing_alone, "partial": partial, "in_service": run.plan.in_service}
    limited_by = [say(key) for key, applies in limits.items() if applies]
    lead = say(f"run_{run.verdict}") + (f" ({'; '.join(limited_by)})" if limited_by else "")
    text = _joined(
        say(f"run_{run.verdict}_text"),
        run.verdict == "fail" and _failed_points(run, say),
        *(_failed_billing(one, say) for one in failed_billing),
        run.verdict == "pass" and bool(run.billing) and not unjudged and say("billing_passes"),
        partial and not (unjudged and measured_all(run)) and say("partial_text"),
        unjudged and say("partial_billing"),
        messages.error_of(run, say.language, "document"),
        _legal_effect(document),
    )
    return Notice(lead, text, "warning" if partial and run.verdict == "pass" else TONES[run.verdict])


def _failed_points(run: Run, say: Words) -> str:
    """Under a guard band a point can fail with a lawful error, which its owner must be able to see."""
    failed = [point for point in run.points if point.verdict == "fail" and not point.informative]
    beyond = [point.point for point in failed if abs(point.error_pct or 0) > point.mpe_pct]
    within = [point.point for point in failed if point.point not in beyond]
    return _joined(
        bool(beyond) and say("beyond_mpe", points=say.points(beyond)),
        bool(within) and say("within_mpe", points=say.points(within)),
    )


def _failed_billing(found: BillingResult, say: Words) -> str:
    where = "billing_beyond_mpe" if abs(found.error_pct) > found.mpe_pct else "billing_within_mpe"
    return say(where, use=say(found.use), point=found.point)


def keeps_its_seals(document: Document) -> bool:
    """Whether a verification rests on the seals that the meter came with."""
    stated = document.intake.particulars
    return not stated.new_seal and means(stated.seals, "intact")


def _legal_effect(document: Document) -> str:
    say, issue = document.say, document.issue
    if issue.valid_until:
        key = "verified_until" if keeps_its_seals(document) else "verified_until_resealed"
        return say(key, day=say.date(issue.valid_until))
    if issue.certifies != "dispute":
        return ""
    display_differs = document.intake.particulars.display_check == "differs"
    return _joined(say(f"finding_{document.run.verdict}"), display_differs and say("finding_display"))


def remarks(document: Document) -> list[str]:
    """On the results."""
    say, run = document.say, document.run
    found = _earlier_attempts(document)
    if document.issue.kind != "report" and not document.laboratory.demand_checks:
        found.append(say("checks_waived"))
    for point in run.points:
        if point.repeats:
            decimals = max(2, decimals_for(point.uncertainty_pct, 2))
            errors = "; ".join(f"{say.number(each.error_pct, decimals, signed=True)} %" for each in point.repeats)
            found.append(say("repeated", point=point.point, count=len(point.repeats), errors=errors))
    of_points = {
        "informative_text": [point.point for point in run.points if point.informative],
        "tightened": [point.point for point in run.points if _tightened(run, point)],
        "high_uncertainty": [point.point for point in run.points if point.uncertainty_high],
        "near_limit": [point.point for point in run.points if run.plan.in_service and _near_limit(point)],
    }
    found += [say(key, points=say.points(numbers)) for key, numbers in of_points.items() if numbers]
    if document.intake.particulars.delta_max_k and not rated_of(run).delta_max_k:
        found.append(say("ranges_later"))
    if unit_state.overdue(run):
        found.append(say("overdue"))
    if document.outside_room_c is not None:
        found.append(say("outside_room"))
    if not run.unit.certifiable:
        found.append(say("not_certifiable"))
    if run.check_meter:
        found.append(say("check_run"))
    if check_for(run.evaluation) == "consistency":
        found.append(say("earlier_rules", version=run.evaluation))
    return found + [f"{say('note')}: {note}" for note in messages.notes_of(run, say.language, "document")]


def _earlier_attempts(document: Document) -> list[str]:
    say, found = document.say, []
    for key, attempts in (("failed", document.history.failed), ("unjudged", document.history.unjudged)):
        if len(attempts) == 1:
            found.append(say(f"earlier_{key}_once", day=say.date(attempts[0].day)))
        elif attempts:
            first, last = say.date(attempts[0].day), say.date(attempts[-1].day)
            found.append(say(f"earlier_{key}", count=len(attempts), first=first, last=last))
    return found


def _tightened(run: Run, point: PointResult) -> bool:
    """The first rules did not record it, so there it shows in the limit itself."""
    if run.evaluation > 1 or run.unit.calibration is None:
        return point.limit_tightened
    own_pct = run.unit.calibration.points[point.point - 1].permissible_error_pct or 0
    factor = run.plan.in_service_factor if run.plan.in_service else 1
    return math.isclose(own_pct * factor, point.mpe_pct, abs_tol=1e-6)


def _near_limit(point: PointResult) -> bool:
    if point.error_pct is None or point.informative:
        return False
    return abs(abs(point.error_pct) - point.mpe_pct) < point.uncertainty_pct


def required_statements(document: Document) -> dict[str, str]:
    """The statements that ISO/IEC 17025 asks for in 7.8.2, 7.8.4 and 7.8.6, by the key of each one's title."""
    say, run, plan = document.say, document.run, document.run.plan
    calibration = run.unit.calibration
    if not calibration or not run.points:
        return {"scope": say("scope_text")}
    nothing_deducted = plan.in_service and all(point.accept_limit_pct == point.mpe_pct for point in run.points)
    rules = document.laboratory.rules(document.issue.certifies)
    return {
        "method": _joined(
            say("method_text", volume=say("by_pulses" if run.mode == "pulses" else "by_command")),
            _timing(run, say),
        ),
        "billing": _billing(run, say),
        "uncertainty": _joined(say("uncertainty_text"), say(run.uncertainty)),
        "specification": _joined(
            say("specification_text", delta=say.number(rated_of(run).delta_min_k)),
            plan.in_service and say("in_service_text", factor=say.number(plan.in_service_factor)),
        ),
        "rule": _joined(
            say(
                "functional_rule" if plan.functional else "simple" if nothing_deducted else run.rule,
                factor=say.number(plan.excess_factor),
            ),
            nothing_deducted and run.evaluation > 1 and say("in_service_rule"),
            any(point.repeats for point in run.points) and say("repeat_rule"),
            say("unrounded"),
        ),
        "traceability": _joined(
            say("traceability_text", serial=calibration.serial, calibrated=say.date(calibration.calibrated)),
            calibration.reference and say("reference", reference=calibration.reference),
            document.laboratory.traceability.get(document.language, "").strip(),
        ),
        "legal_basis": stated(rules.legal_basis, say.language) if rules else "",
        "scope": _joined(rules is not None and say("calculator_only"), say("scope_text")),
    }


def _timing(run: Run, say: Words) -> str:
    """Earlier rules relied on the profile, and say where that had its times from."""
    if run.evaluation < 3:
        return say(f"timing_{run.timing}")
    if not run.shown or run.shown.settle_s is None:
        return ""
    settle_s, lag_s = math.ceil(run.shown.settle_s), math.ceil(run.shown.lag_s)
    return _joined(say("shown_settled", seconds=settle_s), lag_s > 0 and say("shown_late", seconds=lag_s))


def _billing(run: Run, say: Words) -> str:
    """A bound is rounded up, so that it claims no more than was shown."""
    if run.billing:
        return _joined(*(_compared(one, say) for one in run.billing), say("billing_rule"))
    if run.billing_check_pct is None:
        return say("billing_unchecked" if run.evaluation > 1 else "billing_unrecorded")
    if run.billing_check_pct == 0:
        return say("billing_itself")
    return say("billing_bound", bound=say.number(math.ceil(round(run.billing_check_pct * 100, 6)) / 100, 2))


def _compared(found: BillingResult, say: Words) -> str:
    deviation, bound = say.number(found.deviation_pct, 3, signed=True), math.ceil(found.bound_pct * 1000) / 1000
    return say("billing_compared", use=say(found.use), deviation=deviation, bound=say.number(bound, 3))


def laboratory_statements(document: Document) -> list[str]:
    return list(filter(None, (stated(each, document.say.language) for each in document.laboratory.statements)))


def _joined(*sentences: str | bool | None) -> str:
    return " ".join(sentence for sentence in sentences if isinstance(sentence, str) and sentence)
