"""Who the meter is and how it is set: from the meter, the profile and the operator, who must agree."""

from dataclasses import asdict
from typing import Any

from calorig.dialogue import Operator, Question, UnansweredError, ask_until_valid
from calorig.domain.profile import Profile, look_up
from calorig.domain.records import MeterFacts
from calorig.meters import Identity
from calorig.run.job import Job
from calorig.support.errors import InputError
from calorig_core import guards

_QUESTIONS = (
    Question("kind", "What does the meter count?", ("heat", "cooling", "heat-cooling")),
    Question("flow_sensor", "Where is the meter's flow sensor?", ("inlet", "outlet")),
    Question("litres_per_pulse", "How many litres is one pulse?"),
    Question("pulse_input", "Of which class is the meter's volume input?", ("fast", "slow", "reed", "24v")),
)
_FOR_PULSES = ("litres_per_pulse", "pulse_input")
_TRIES = 3


def meter_facts(identity: Identity, profile: Profile, job: Job, operator: Operator) -> MeterFacts:
    _check_identity(identity, profile, job)
    facts: dict[str, Any] = asdict(identity) | {"serial": identity.serial or job.serial}
    facts["wires"] = job.wires or profile.wires or 4
    sources = {}
    for question in _QUESTIONS:
        key = question.key
        if key in _FOR_PULSES and job.mode != "pulses":
            continue
        statements = {
            "meter": look_up(getattr(profile.configuration, key), identity.config_no),
            "profile": getattr(profile, key),
            "operator": getattr(job, key),
        }
        stated = {source: value for source, value in statements.items() if value is not None}
        sources[key], facts[key] = _agreed(key, stated or {"operator": _answer(question, operator)}, identity)
    return MeterFacts(manufacturer=profile.manufacturer, model=profile.model, sources=sources, **facts)


def _check_identity(identity: Identity, profile: Profile, job: Job) -> None:
    type_no = identity.type_no or ""
    if guards.is_other_type(type_no, profile.type_prefix):
        raise InputError(
            f"The meter's type number is {type_no}, but the profile {profile.name} is for a {profile.model}. "
            "Choose the meter's own profile with --profile."
        )
    if job.serial and identity.serial and job.serial.strip().lstrip("0") != identity.serial.lstrip("0"):
        raise InputError(f"The meter's serial is {identity.serial}, not {job.serial}. Check which one is connected.")


def _agreed(key: str, stated: dict[str, Any], identity: Identity) -> tuple[str, Any]:
    # A board in front of the input sets its timing, and the configuration number does not show it.
    if "24v" in stated.values() and stated.get("meter") == "fast":
        del stated["meter"]
    if len(set(stated.values())) > 1:
        who = {"meter": f"the meter's configuration {identity.config_no}", "profile": "the profile"}
        views = [f"{who.get(source, _option(key))} says {value}" for source, value in stated.items()]
        raise InputError(f"Mismatch in {key}: {', but '.join(views)}. Check the meter, and correct the other.")
    return next(iter(stated.items()))


def _answer(question: Question, operator: Operator) -> Any:
    def parse(answer: str) -> Any:
        return getattr(Job.parse({question.key: answer}, "That will not do"), question.key)

    try:
        return ask_until_valid(operator, question, parse, tries=_TRIES)
    except UnansweredError:
        option = _option(question.key)
        raise InputError(f"{question.text} The meter does not tell, so state it with {option}.") from None


def _option(key: str) -> str:
    return "--" + key.replace("_", "-")
