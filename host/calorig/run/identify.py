"""Who the meter is and how it is set: from the meter, the profile and the operator, who must agree."""

import re
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from calorig.dialogue import Operator, Question, UnansweredError, ask_until_valid
from calorig.domain import messages, required_points
from calorig.domain.profile import Profile, look_up
from calorig.domain.records import MeterFacts
from calorig.domain.setting_values import is_kamstrup, pulse_litres
from calorig.meters import Identity
from calorig.run.job import Job
from calorig.support.errors import InputError
from calorig.support.typed import serial_on
from calorig_core.meter_type import is_other_type

_KIND = Question("kind", "What does the meter count?", ("heat", "cooling", "heat-cooling"))
_FLOW_SENSOR = Question("flow_sensor", "Where is the meter's flow sensor?", ("inlet", "outlet"))
_PULSE_VALUE = Question("litres_per_pulse", "How many litres is one pulse? For 60 pulses a litre, type 1/60.")
_KAMSTRUPS_INPUT = Question(
    "pulse_input", "Of which class is the meter's volume input?", ("fast", "slow", "reed", "24v")
)
_OTHERS_INPUT = Question(
    "pulse_input",
    "Of which class is the meter's volume input? Its data sheet names IB or IC of EN 1434-2. For IA, take reed.",
    ("ib", "ic", "reed", "fast", "slow", "24v"),
)
_WIRES = Question("wires", "With how many wires is each sensor input connected?", ("2", "4"), default="2")
_TRIES = 3


def meter_facts(identity: Identity, profile: Profile, job: Job, operator: Operator) -> MeterFacts:
    _check_identity(identity, profile, job)
    facts: dict[str, Any] = asdict(identity) | {"serial": identity.serial or job.serial}
    if profile.compact and job.mode == "pulses" and not _statements(_PULSE_VALUE.key, identity, profile, job):
        raise messages.input_error("compact-takes-no-pulses", model=profile.model)
    sources = {}
    input_class = _KAMSTRUPS_INPUT if is_kamstrup(profile.manufacturer) else _OTHERS_INPUT
    for question in (_KIND, _FLOW_SENSOR, *((_PULSE_VALUE, input_class) if job.mode == "pulses" else ())):
        stated = _statements(question.key, identity, profile, job) or {"operator": _answer(question, operator)}
        sources[question.key], facts[question.key] = _agreed(question.key, stated, identity)
    if litres := facts.get("litres_per_pulse"):
        facts["litres_per_pulse"] = float(litres)
        if pulse_litres(float(litres), None) != litres:  # no decimal number holds it
            facts["pulses_per_litre"] = float(1 / litres)
    sources["wires"], facts["wires"] = _wires(identity, profile, job, operator)
    meter = MeterFacts(manufacturer=profile.manufacturer, model=profile.model, sources=sources, **facts)
    return required_points.with_ranges(meter.changed(label=job.label), profile, job.plan)


def _check_identity(identity: Identity, profile: Profile, job: Job) -> None:
    type_no = identity.type_no or ""
    if is_other_type(type_no, profile.type_prefix):
        raise messages.input_error("other-type", type_no=type_no, profile=profile.name, model=profile.model)
    numbers = [number.lstrip("0") for number in (identity.serial, identity.customer_no) if number]
    if job.serial and identity.serial and serial_on(job.serial).lstrip("0") not in numbers:
        raise InputError(
            f"The meter's serial is {identity.serial}, not {job.serial}.", advice="Check which one is connected."
        )


def _statements(key: str, identity: Identity, profile: Profile, job: Job) -> dict[str, Any]:
    """What each source says of a setting, if it says anything."""
    told = look_up(getattr(profile.configuration, key), identity.config_no)
    if key == "flow_sensor":
        told = told or identity.flow_sensor
    statements = {"meter": told, "profile": getattr(profile, key), "operator": getattr(job, key)}
    if key == "litres_per_pulse":
        statements = {
            "meter": pulse_litres(told, None),
            "profile": pulse_litres(profile.litres_per_pulse, profile.pulses_per_litre),
            "operator": pulse_litres(job.litres_per_pulse, job.pulses_per_litre),
        }
    return {source: value for source, value in statements.items() if value is not None}


def _agreed(key: str, stated: dict[str, Any], identity: Identity) -> tuple[str, Any]:
    # A board in front of the input sets its timing, and the configuration number does not show it.
    if "24v" in stated.values() and stated.get("meter") == "fast":
        del stated["meter"]
    if len(set(stated.values())) > 1:
        meter = f"the meter's configuration {identity.config_no}" if identity.config_no else "the meter"
        who = {"meter": meter, "profile": "the profile"}
        views = [f"{who.get(source, 'the operator')} says {_text(value)}" for source, value in stated.items()]
        raise messages.input_error("settings-differ", key=key, views="; ".join(views))
    return next(iter(stated.items()))


def _wires(identity: Identity, profile: Profile, job: Job, operator: Operator) -> tuple[str, int]:
    """The operator sees the leads, and so has the first word. Where nobody knows, two wires are the worse case."""
    stated = _statements("wires", identity, profile, job)
    for source in ("operator", "meter", "profile"):
        if source in stated:
            return source, stated[source]
    try:
        return "operator", ask_until_valid(operator, _WIRES, lambda answer: _parsed("wires", answer), tries=_TRIES)
    except UnansweredError:
        return "assumed", 2


def _answer(question: Question, operator: Operator) -> Any:
    try:
        return ask_until_valid(operator, question, lambda answer: _parsed(question.key, answer), tries=_TRIES)
    except UnansweredError:
        asked, option = question.text.partition("?")[0], "--" + question.key.replace("_", "-")
        raise messages.input_error("setting-unknown", question=asked, option=option) from None


def _parsed(key: str, answer: str) -> Any:
    if key != "litres_per_pulse":
        return getattr(_job_with(key, answer), key)
    per_litre = re.fullmatch(r"1 ?/ ?(.+)", answer)
    job = _job_with("pulses_per_litre", per_litre[1]) if per_litre else _job_with(key, answer)
    return pulse_litres(job.litres_per_pulse, job.pulses_per_litre)


def _job_with(key: str, answer: str) -> Job:
    return Job.parse_answer(key, answer, "That will not do")


def _text(value: object) -> str:
    if isinstance(value, Fraction) and pulse_litres(float(value), None) == value:
        return str(float(value))
    return str(value)
