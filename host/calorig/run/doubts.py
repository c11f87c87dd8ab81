"""Asking for the settings that a fail depends on, and saying so where nobody answers."""

from calorig.dialogue import Operator, Question, UnansweredError, ask_until_valid
from calorig.domain import messages, required_points
from calorig.domain.messages import message
from calorig.domain.records import Label, MeterFacts, Run
from calorig.support.message import Message
from calorig_core.unstated import DELTA_MAX, DELTA_MIN, FLOW_SENSOR, FLUID

_UNKNOWN = "unknown"
_QUESTIONS = {
    FLOW_SENSOR: Question("place_on_label", "", ("inlet", "outlet", _UNKNOWN), _UNKNOWN),
    FLUID: Question("fluid", "", ("water", "glycol", _UNKNOWN), _UNKNOWN),
    DELTA_MIN: Question("delta_min", "", default=""),
    DELTA_MAX: Question("delta_max", "", default=""),
}
_TRIES = 3


def answered(run: Run, setting: str, operator: Operator) -> MeterFacts | None:
    """The meter's facts with the operator's answer, if there is one."""

    def parse(answer: str) -> MeterFacts | None:
        if answer.lower() in ("", _UNKNOWN):
            return None
        value = getattr(Label.parse_answer(setting, answer, "That will not do"), setting)
        meter = run.meter.changed(answers=run.meter.answers.changed(**{setting: value}))
        if setting == FLOW_SENSOR:
            meter = meter.changed(flow_sensor=value, sources=meter.sources | {setting: "operator"})
        return required_points.with_ranges(meter, run.profile, run.plan)

    blank = _QUESTIONS[setting]
    question = Question(blank.key, messages.say(message(f"ask-{setting}")), blank.choices, blank.default)
    try:
        return ask_until_valid(operator, question, parse, tries=_TRIES)
    except UnansweredError:
        return None


def why(meter: MeterFacts, settings: list[str]) -> Message:
    """Why there is no verdict."""
    if meter.answers.fluid == "glycol":
        return message("glycol-meter")
    if len(settings) == 1:
        return message(f"unstated-{settings[0]}")
    options = ["--" + setting.removesuffix("_k").replace("_", "-") for setting in settings]
    return message("unstated-several", settings=settings, options=options)
