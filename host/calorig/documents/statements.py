"""What a document states in words, for its PDF and its Digital Calibration Certificate alike."""

from calorig.documents.document import Document
from calorig.documents.laboratory import stated
from calorig.documents.sheet import Notice, Tone
from calorig.documents.words import decimals_for
from calorig.domain import messages

TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "error": "warning", "aborted": "warning"}


def notices(document: Document) -> list[Notice]:
    """What a reader must know before anything else."""
    say, issue = document.say, document.issue
    applies = {"specimen": issue.kind == "specimen", "simulated": document.run.simulated}
    found = [Notice(say(key), say(f"{key}_text"), "warning") for key in applies if applies[key]]
    if not document.recomputes:
        found.append(Notice(say("unsound"), say("unsound_text"), "bad"))
    if issue.amends:
        found.append(Notice(say("amendment"), say("amendment_text", number=issue.amends, reason=issue.reason)))
    return found


def meter_settings(document: Document) -> str:
    say, meter, calibration = document.say, document.run.meter, document.run.unit.calibration
    settings = {
        "kind": meter.kind and say(meter.kind),
        "flow_sensor": meter.flow_sensor and say(meter.flow_sensor),
        "litres_per_pulse": meter.litres_per_pulse and say("per_pulse", litres=say.number(meter.litres_per_pulse)),
        "wires": calibration and say("wires", sensor=calibration.sensor, wires=meter.wires),
    }
    return "; ".join(
        f"{words} ({say('by_operator')})" if meter.sources.get(key) == "operator" else str(words)
        for key, words in settings.items()
        if words
    )


def verdict(document: Document) -> Notice:
    say, run = document.say, document.run
    failed = ", ".join(str(point.point) for point in run.points if point.verdict == "fail")
    lead = say(f"run_{run.verdict}") + (f" ({say('in_service')})" if run.plan.in_service else "")
    fault = messages.error_of(run, say.language, "document")
    return Notice(lead, _joined(say(f"run_{run.verdict}_text", points=failed), fault), TONES[run.verdict])


def remarks(document: Document) -> list[str]:
    """On the results."""
    say, run = document.say, document.run
    found = []
    for point in run.points:
        if point.repeats:
            decimals = max(2, decimals_for(point.uncertainty_pct, 2))
            errors = "; ".join(f"{say.number(each.error_pct, decimals, signed=True)} %" for each in point.repeats)
            found.append(say("repeated", point=point.point, count=len(point.repeats), errors=errors))
    if high := [str(point.point) for point in run.points if point.uncertainty_high]:
        found.append(say("high_uncertainty", points=", ".join(high)))
    if document.overdue:
        found.append(say("overdue"))
    if document.outside_room_c is not None:
        found.append(say("outside_room"))
    return found + [f"{say('note')}: {note}" for note in messages.notes_of(run, say.language, "document")]


def required_statements(document: Document) -> dict[str, str]:
    """The statements that ISO/IEC 17025 asks for in 7.8.2, 7.8.4 and 7.8.6, by the key of each one's title."""
    say, run, plan = document.say, document.run, document.run.plan
    calibration = run.unit.calibration
    if not calibration or not run.points:
        return {"scope": say("scope_text")}
    return {
        "method": say("method_text", volume=say("by_pulses" if run.mode == "pulses" else "by_command")),
        "uncertainty": _joined(say("uncertainty_text"), say(run.uncertainty)),
        "specification": _joined(
            say("specification_text", delta=say.number(plan.delta_min_k or run.profile.delta_min_k)),
            any(point.permissible_error_pct for point in calibration.points) and say("tightened"),
            plan.in_service and say("in_service_text", factor=say.number(plan.in_service_factor)),
        ),
        "rule": _joined(
            say(run.rule, factor=say.number(plan.excess_factor)),
            any(point.repeats for point in run.points) and say("repeat_rule"),
            say("unrounded"),
        ),
        "traceability": _joined(
            say("traceability_text", serial=calibration.serial, calibrated=say.date(calibration.calibrated)),
            calibration.reference and say("reference", reference=calibration.reference),
            stated(document.laboratory.traceability, say.language),
        ),
        "scope": say("scope_text"),
    }


def laboratory_statements(document: Document) -> list[str]:
    return list(filter(None, (stated(each, document.say.language) for each in document.laboratory.statements)))


def _joined(*sentences: str | bool | None) -> str:
    return " ".join(sentence for sentence in sentences if isinstance(sentence, str) and sentence)
