"""The questions of a recalibration, besides those for the resistances."""

import datetime
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from calorig.dialogue import Aborted, NobodyError, Operator, Question, UnansweredError, ask_until_valid, shown_apart
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.upkeep.recalibration.state import RecalibrationState, Resistor, Stated, resistors
from calorig.upkeep.resistance import MOST_TRIES

_U_KEYS = ("u1_ppm", "u2_ppm")
WORDS = {
    "reference": "The ohmmeter or laboratory that measured",
    "calibrated": "The date of the measurements",
    "board_c": "The board's temperature at the measurements, in °C",
    "u_ppm": "The standard uncertainty (k = 1) of each value, in ppm",
    "correlation": "The correlation of a pair's two values, from -1 to 1",
    "drift_ppm_year": "The most that a resistor drifts, in ppm a year",
    "tempco_ppm_k": "A resistor's greatest temperature coefficient, in ppm/K",
    "due_date": "When the next calibration is due",
}
KEYS = tuple(WORDS)


class _Default(NamedTuple):
    """What an empty answer means: to take `value`, to carry each point's last one over, or else to change nothing."""

    shown: str
    value: str = ""
    as_last_time: bool = False
    assumed: bool = False


_NOT_STATED = _Default("not stated")
_AS_IT_IS = _Default("as it is")


def answer(operator: Operator, key: str, text: str, *choices: str, default: str | None = None) -> str | None:
    said = operator.ask(Question(key, text, choices, default))
    if operator.aborted():
        raise Aborted
    return None if said is None else said.strip()


def what_to_correct(operator: Operator, state: RecalibrationState, keys: tuple[str, ...]) -> Resistor | str | None:
    """A resistor or one of `keys`; None for nothing."""

    def parse(text: str) -> Resistor | str | None:
        if match := re.fullmatch(r"\D*(\d{1,3})\D+(\d)\D*", text[:40]):
            if (resistor := Resistor(int(match[1]), int(match[2]))) in resistors(state.old):
                return resistor
            raise InputError(f"The unit has points 1 to {len(state.old.points)}, each with t1 and t2.")
        by_first_word = {key.partition("_")[0]: key for key in keys}
        return by_first_word.get(text.lower()) or typed.choice(text, keys) if text else None

    question = Question("correct", f"What? A value, such as 3 t2, or one of {', '.join(keys)}:")
    try:
        return ask_until_valid(operator, question, parse)
    except UnansweredError:
        return None


def describe(
    state: RecalibrationState, operator: Operator, keep: Callable[[], None], keys: tuple[str, ...] = KEYS
) -> None:
    """Ask for what is not stated. `keep` is called after each answer."""
    for key in keys:
        if _is_open(state, key):
            ask(state, operator, key)
            keep()


def ask(state: RecalibrationState, operator: Operator, key: str, again: bool = False) -> None:
    """With nobody to answer, the default counts. Asked `again`, no answer leaves things as they are."""
    default = _AS_IT_IS if again else _default(state, key)
    question = Question(key, f"{WORDS[key]} [{default.shown}]:" if default else f"{WORDS[key]}:")
    take = partial(_take_answer, state, key, default, again)
    try:
        ask_until_valid(operator, question, take, tries=MOST_TRIES, preface=partial(shown_apart, operator))
    except UnansweredError as error:
        if not (default and isinstance(error, NobodyError)):
            raise InputError(
                f"{WORDS[key]}, is needed, and nothing was stored.",
                advice="Type it.",
                command=f"Type it, or give it with {'--u-ppm' if key == 'u_ppm' else 'an option'}.",
            ) from None
        take("")


def _take_answer(state: RecalibrationState, key: str, default: _Default | None, again: bool, text: str) -> None:
    if text:
        _take(state, key, text, again)
        state.assumptions.pop(key, None)
    elif default is None:
        raise InputError("The last uncertainty does not hold for this reference.", advice="Type its own.")
    elif default.as_last_time:
        _carry_over(state, *(_U_KEYS if key == "u_ppm" else (key,)))
        state.carried_over |= key == "u_ppm"
    elif default.value:
        _take(state, key, default.value, False)
        if default.assumed:
            state.assumptions[key] = (
                f"{WORDS[key]}, is assumed: {default.value}, from the board's description. "
                "Check it against the resistors' data sheet."
            )


def _is_open(state: RecalibrationState, key: str) -> bool:
    if key == "u_ppm":
        return any(map(state.lacks, _U_KEYS))
    if key in ("drift_ppm_year", "tempco_ppm_k"):  # they belong to the resistors, and so carry over
        _carry_over(state, key)
    if key in ("correlation", "drift_ppm_year", "tempco_ppm_k"):
        return state.lacks(key)
    return getattr(state.stated, key) is None


def _default(state: RecalibrationState, key: str) -> _Default | None:
    old, stated = state.old, state.stated
    same_reference = (stated.reference or "") == old.reference
    if key == "reference":
        return _proposed(old.reference) if old.reference else _NOT_STATED
    if key == "calibrated":
        return _proposed(datetime.date.today())
    if key == "due_date":
        return _proposed(old.changed(calibrated=stated.calibrated, due_date=None).due)
    if key == "correlation":
        return _as_last_time(state, key) if same_reference else _proposed(0)
    if key == "u_ppm" and all(point.u1_ppm and point.u2_ppm for point in old.points):
        return _as_last_time(state, *_U_KEYS) if same_reference else None
    if (usual := state.usual.get(key)) is not None:
        return _Default(f"{usual:g}, assumed for this board", f"{usual:g}", assumed=True)
    return _NOT_STATED


def _proposed(value: object) -> _Default:
    return _Default(shown=str(value), value=str(value))


def _as_last_time(state: RecalibrationState, *keys: str) -> _Default:
    values = sorted(getattr(point, key) for point in state.old.points for key in keys)
    span = " to ".join(dict.fromkeys((f"{values[0]:g}", f"{values[-1]:g}")))
    return _Default(f"as last time, {span}", as_last_time=True)


def _carry_over(state: RecalibrationState, *keys: str) -> None:
    for number, point in enumerate(state.old.points, 1):
        state.fill_point(number, **{key: getattr(point, key) for key in keys})


def _take(state: RecalibrationState, key: str, text: str, for_all: bool) -> None:
    keys = _U_KEYS if key == "u_ppm" else (key,)
    values = Stated.parse_answer(keys[0], text, "That cannot be used").model_dump(exclude_none=True)
    values = dict.fromkeys(keys, values[keys[0]])
    if key in ("reference", "calibrated", "board_c", "due_date") or for_all:
        state.check_dates(stated := state.stated.changed(**values))
        state.stated = stated
    else:
        state.fill(**values)
